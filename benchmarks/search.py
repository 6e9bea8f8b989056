"""The guided search against the ordinary one: what it gains, how often it errs, what it costs.

The shuffles are those of the entrapment. A sequence counts if it passes all levels and has a
feature, which is up to 2% more than are quantified. Of the peptides in the drawn chimeric spectra,
half are missing from the FASTA. The large FASTA is filled up with shuffled copies.

A near-homologue's peptide counts as a copy only if the original FASTA lacks it, with I as L. One
that only has D for N or E for Q is the same molecule as the deamidated original, which samples do
hold, so the shares are also given without those.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import fdr
import pandas as pd
import pyarrow as pa
from known_truth.chimeras import Chimeras
from known_truth.studies import rescored
from tools import HERE, WORK

from isoflow import detect_features
from isoflow.core.tables import write_parquet
from isoflow.identify.engines import Resources, load_engine
from isoflow.identify.engines.engine import Engine
from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.precursors.matching import match_psms
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.tables import PSMS, confident_targets
from isoflow.identify.scoring.discriminant import sequences_of
from isoflow.identify.search.run import search_run
from isoflow.peptides.activation import Activation
from isoflow.peptides.proforma import without_isoleucine
from isoflow.peptides.proteins.database import Database
from isoflow.peptides.proteins.fasta import read_targets
from isoflow.spectra.features import FEATURES
from isoflow.spectra.formats.names import run_name
from isoflow.spectra.msms import MSMS

SCHEMA = json.loads((HERE.parent / "nextflow_schema.json").read_text())["$defs"]["search"]
DEFAULTS = {name: str(about.get("default", "")) for name, about in SCHEMA["properties"].items()}
FOLDER = WORK / "search"
TMT = "TMT6plex (K), TMT6plex (N-term)"
MODES = ("ordinary", "guided")
HUMAN_COPIES = 6  # which bring the human subset to the 11 million residues of a whole proteome
ENTRAPPED = ("erwinia", "hek", "hela_tims")


class Study(NamedTuple):
    runs: str  # a pattern
    fasta: str
    fixed_mods: str = DEFAULTS["fixed_mods"]

    def files(self, data: Path) -> tuple[list[Path], Path]:
        return sorted(data.glob(f"runs/{self.runs}")), data / "fasta" / f"{self.fasta}.fasta.gz"

    @property
    def parameters(self) -> dict[str, str]:
        return DEFAULTS | {"fixed_mods": self.fixed_mods}

    def engine(self, fasta: Path) -> Engine:
        return load_engine(self.parameters, Resources(fasta, threads=2))


STUDIES = {
    "erwinia": Study("erwinia.*", "erwinia", f"{TMT}, Methylthio (C)"),
    "hek": Study("hek_*", "human_subset"),
    "hela_tims": Study("hela_tims.d", "human_subset"),
    "bsa": Study("bsa*", "bsa"),
    "qe_bsa": Study("qe_bsa.*", "bsa"),
    "qe_profile": Study("qe_profile.*", "human_subset", f"{TMT}, Carbamidomethyl (C)"),
    "lowinput": Study("lowinput_*", "human_subset"),
    "yeast": Study("yeast.mzML*", "yeast_ups"),
    "qe_dia": Study("qe_dia.*", "human_subset"),
}


def against_ordinary(data: Path, shuffles: int = 5) -> pd.DataFrame:
    """By entrapment, in memory. A sequence counts if it passes every level and has a feature."""
    counts = {}
    for name, study in STUDIES.items():
        runs, source = study.files(data)
        tables = list(map(_tables, runs))
        for seed in range(1, shuffles + 1):
            fdr.write_trapped(source, fasta := FOLDER / "trapped.fasta", seed)
            engine = study.engine(fasta)
            for mode in MODES:
                hits = [_hits(engine, *run, is_guided=mode == "guided") for run in tables]
                counts[name, mode, seed] = _counts(hits, fasta)
    return fdr.means_over_shuffles(counts)


def near_homologues(data: Path, seeds: range = range(101, 106)) -> pd.DataFrame:
    """The confident PSMs of each kind, with a near-homologue of each protein in the FASTA."""
    counts = {}
    for name in ENTRAPPED:
        runs, source = STUDIES[name].files(data)
        tables = list(map(_tables, runs))
        for seed in seeds:
            fdr.write_trapped(
                source, fasta := FOLDER / "trapped.fasta", seed, 1, fdr.near_homologue
            )
            engine = STUDIES[name].engine(fasta)
            counts[name, seed] = _count_copies([_hits(engine, *run) for run in tables], source)
    table = pd.concat(counts, names=["study", "seed"]).groupby(["study", "kind"]).mean()
    table["copies, %"] = 100 * table["copies"] / table["PSMs"]
    table["doubled"] = 2 * table["copies, %"]
    table["not deamidated, %"] = 100 * (table["copies"] - table["deamidated"]) / table["PSMs"]
    table["those doubled"] = 2 * table["not deamidated, %"]
    return table.round(2)


def costs(data: Path) -> pd.DataFrame:
    """Of the search step as a whole process, on two threads, and what it then finds."""
    rows = {}
    cases = [(name, "sage", 0) for name in ENTRAPPED]
    for name, engine, copies in [*cases, ("hek", "sage", HUMAN_COPIES), ("hek", "comet", 0)]:
        runs, source = STUDIES[name].files(data)
        fdr.write_trapped(source, fasta := FOLDER / "trapped.fasta", 1, copies)
        settings = STUDIES[name].parameters | {"search_engine": engine}
        files = list(map(_prepared, runs))
        for mode in MODES:
            cost = _run_step(files, fasta, settings, is_guided=mode == "guided")
            hits = [
                match_psms(PSMS.read(_psms_of(msms)), FEATURES.read(features), MSMS.read(msms))
                for msms, features in files
            ]
            found = _counts(hits, fasta)
            rows[name, engine, copies, mode] = cost | {n: found[n] for n in list(found)[:4]}
    table = pd.DataFrame(rows).T.rename_axis(["study", "engine", "shuffled copies", "search"])
    ordinary = table["CPU seconds"].groupby(level=[0, 1, 2]).transform("first")
    return table.assign(**{"CPU ratio": table["CPU seconds"] / ordinary}).round(2)


def planted(seeds: range = range(101, 106)) -> pd.DataFrame:
    """The true share of wrong PSMs of each kind, in runs whose every peptide is known."""
    collision = (Activation.COLLISION,)
    acquisitions = {
        "DDA": (0, collision),
        "DDA, each precursor in every way": (0, tuple(Activation)),
        "DIA, 4 m/z": (4, collision),
        "DIA, 25 m/z": (25, collision),
    }
    rows = []
    FOLDER.mkdir(parents=True, exist_ok=True)
    for acquisition, (width, activations) in acquisitions.items():
        for seed in seeds:
            run = Chimeras.draw(4000, seed, width, drift_ppm=10, activations=activations)
            (FOLDER / "drawn.fasta").write_text(run.fasta)
            engine = load_engine(DEFAULTS, Resources(FOLDER / "drawn.fasta", threads=2))
            psms = search_run(engine, run.msms, Confidence(), FOLDER / "run", run.features)
            psms = confident_targets(rescored(psms, run.features)).to_pandas()
            psms["activation"] = psms["native_id"].map(
                {s.native_id: s.activation for s in run.spectra}
            )
            rows.append(psms.assign(acquisition=acquisition, wrong=100.0 * ~run.are_right(psms)))
    by_kind = pd.concat(rows).groupby(["acquisition", "activation", "kind"])["wrong"]
    return pd.DataFrame({"PSMs": by_kind.size(), "false, %": by_kind.mean().round(2)})


def _prepared(run: Path) -> tuple[Path, Path]:
    """The files of its MS/MS spectra and its features."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    msms, features = (FOLDER / f"{run_name(run)}.{kind}.parquet" for kind in ("msms", "features"))
    write_parquet(SearchedRun.read(run).msms, msms)
    write_parquet(detect_features(run), features)
    return msms, features


def _tables(run: Path) -> tuple[pa.Table, pa.Table]:
    msms, features = _prepared(run)
    return MSMS.read(msms), FEATURES.read(features)


def _hits(engine: Engine, msms: pa.Table, features: pa.Table, is_guided: bool = True) -> pa.Table:
    psms = search_run(engine, msms, Confidence(), FOLDER / "run", features if is_guided else None)
    return match_psms(psms, features, msms)


def _psms_of(msms: Path) -> Path:
    return msms.with_name(msms.name.replace(".msms.", ".psms."))


def _run_step(
    files: list[tuple[Path, Path]], fasta: Path, settings: dict[str, str], is_guided: bool
) -> dict[str, float]:
    command = ["time", "-f", "%e %U %S %M", Path(sys.executable).with_name("isoflow"), "step"]
    command += ["search", "--fasta", fasta.name, "--threads", "2"]
    for msms, _ in files:
        command += ["--run", msms.name, msms.name.removesuffix(".msms.parquet")]
    command += ["--features", *(features.name for _, features in files)] if is_guided else []
    outcome = subprocess.run(
        command, cwd=FOLDER, input=json.dumps(settings), capture_output=True, text=True, check=True
    )
    seconds, user, system, kilobytes = map(float, outcome.stderr.split()[-4:])
    return {"seconds": seconds, "CPU seconds": user + system, "MB": round(kilobytes / 1024)}


def _counts(hits: list[pa.Table], fasta: Path) -> dict[str, int]:
    found = control_fdr(lambda: hits, Database.read(fasta), Thresholds())
    psms = pd.concat(confident_targets(run).to_pandas() for run in found.runs)
    quantified = psms[psms["passes"] & psms["feature_id"].notna()]
    groups = found.identifications.groups.to_pandas().query("passes")
    is_quantified = groups["unique_peptides"].map(set(quantified["peptide"]).intersection).map(bool)
    return fdr.trapped_counts(quantified, groups["protein"][is_quantified.astype(bool)], psms)


def _count_copies(hits: list[pa.Table], source: Path) -> pd.DataFrame:
    """By kind: the confident PSMs, those that `source` lacks, and the deamidated among these."""
    found = control_fdr(lambda: hits, Database(), Thresholds())
    psms = pd.concat(confident_targets(run).to_pandas() for run in found.runs)
    originals = without_isoleucine(" ".join(read_targets(source).values()))
    sequences = pd.Series(sequences_of(psms["peptide"]))
    copies = {sequence for sequence in set(sequences) if sequence not in originals}
    amides = str.maketrans({"D": "[DN]", "E": "[EQ]"})
    deamidated = {copy for copy in copies if re.search(copy.translate(amides), originals)}
    flags = {"PSMs": 1, "copies": sequences.isin(copies), "deamidated": sequences.isin(deamidated)}
    return pd.DataFrame(flags).assign(kind=psms["kind"].to_numpy()).groupby("kind").sum()
