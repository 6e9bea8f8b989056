import contextlib
import io
import json
from dataclasses import dataclass, replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from lxml import html
from studies import POOL, study_of, with_columns

from isoflow.cli import main
from isoflow.core.files import work_file
from isoflow.core.tables import write_parquet
from isoflow.identify.precursors.matching import expected_mz
from isoflow.identify.psms.tables import MATCHES
from isoflow.simulate.design import SeriesDesign
from isoflow.spectra.features import FEATURES, FeatureMetadata
from isoflow.spectra.maps.map_file import write_maps
from isoflow.spectra.maps.peakmap import PeakMap

STATISTICS = FeatureMetadata(scans=900, peak_width_min=0.2, rt_first=0, rt_last=30)
VERSIONS = {"isoflow": "9.9", "nextflow": "25.04", "python": "3.11", "comet": "2024.01"}
SETTINGS = {
    "detector": "lattice",
    "weights": None,
    "fasta": "/private/folder/yeast.fasta",
    "search_engine": "comet",
    "enzyme": "Lys-C",
    "missed_cleavages": "1",
    "fixed_mods": "",
    "variable_mods": "Oxidation (M)",
    "precursor_tolerance": "10 ppm",
    "fragment_tolerance": "auto",
}


@dataclass
class Report:
    path: Path
    warnings: list[str]

    def text(self, id):
        element = html.parse(self.path).getroot().get_element_by_id(id)
        return " ".join(element.text_content().split())

    def rewrite(self):
        """Run the last step again, after a change to the folder or to the code's limits."""
        with contextlib.chdir(self.path.parent), contextlib.redirect_stdout(io.StringIO()):
            assert main(["step", "report", "study.json", "versions.json", "settings.json"]) == 0


@pytest.fixture(scope="session")
def draw():
    """The features and matches of a drawn run. Columns of the matches can be replaced."""

    def tables(number, scale=1.0, pool=POOL, metadata=None, **columns):
        design = SeriesDesign((1,), 1, seed=number, warp=0.2, withheld=0.4)
        features, matches = pool.draw(next(design.injections()), scale, strays=100)
        frame = matches.to_pandas().assign(score=lambda f: np.log(f.intensity)).assign(**columns)
        matches = MATCHES.build(frame, metadata)
        matches = MATCHES.updated(matches, calibration=expected_mz(matches)[1])
        return FEATURES.with_metadata(features, STATISTICS), matches

    return tables


@pytest.fixture(scope="session")
def report_on(tmp_path_factory):
    """Run the steps from FDR on, for rows as `study_of` takes them and each run's tables."""

    def report(
        rows,
        tables,
        *flags,
        names=(),
        groups=None,
        linking=(),
        contrasts="",
        settings=(),
        fasta="",
        **columns,
    ):
        folder, study = tmp_path_factory.mktemp("report"), with_columns(study_of(*rows), **columns)
        for number, name in enumerate(names):
            study.runs[number] = replace(study.runs[number], name=name)
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
            study.save(Path("study.json"))
            Path("versions.json").write_text(json.dumps(VERSIONS))
            Path("settings.json").write_text(json.dumps(SETTINGS | dict(settings)))
            Path("groups.csv").write_text(groups or "protein,group\nP0,first\n")
            Path("proteins.fasta").write_text(fasta)
            for run, (features, matches) in zip(study.runs, tables, strict=True):
                write_parquet(features, work_file(run.key, "features"))
                if matches is not None:
                    write_parquet(matches, work_file(run.key, "hits"))
            write_maps([_noise_map().scans()], work_file("r0", "map"))
            steps = {
                "fdr": ["--fasta", "proteins.fasta"] if fasta else [],
                "link": linking,
                "quantify": flags,
                "slopes": ["--groups", "groups.csv"],
                "compare": [],
                "report": ["versions.json", "settings.json"],
            }
            for step, arguments in steps.items():
                printed.truncate(printed.seek(0))
                with patch("sys.stdin", io.StringIO(json.dumps({"contrasts": contrasts}))):
                    assert main(["step", step, "study.json", *arguments]) == 0
        return Report(folder / "report.html", printed.getvalue().splitlines())

    return report


def _noise_map(scans=200, peaks=500):
    rng = np.random.default_rng(0)
    mz = np.sort(rng.uniform(250, 1500, (scans, peaks))).ravel()
    offsets = np.arange(scans + 1) * peaks
    return PeakMap(np.linspace(0, 30, scans), offsets, mz, rng.lognormal(9, 1, len(mz)))
