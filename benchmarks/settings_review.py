"""The gain that the review of the settings promises, against that of really searching again.

Run it with the folder of the public data. It counts the distinct peptides that pass all levels.
"""

import sys
import time
from pathlib import Path

import pandas as pd
import pyarrow as pa
from search import FOLDER, STUDIES, TMT

from isoflow import detect_features
from isoflow.identify.engines import Resources, load_engine
from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.precursors.matching import match_psms
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.tables import confident_targets
from isoflow.identify.review.advice import advise
from isoflow.identify.search.run import search_run
from isoflow.peptides.proteins.database import Database

# For each study, the settings that are given in place of the right ones.
CASES = {
    "hek": [{}, {"fixed_mods": "Methylthio (C)"}, {"enzyme": "Lys-C"}],
    "erwinia": [
        {},
        {"fixed_mods": f"{TMT}, Carbamidomethyl (C)"},
        {"fixed_mods": "Carbamidomethyl (C)"},
    ],
    "bsa": [{}],
}


def compare(data: Path, name: str) -> None:
    """Print the advice for each of a study's cases, and what following it gains."""
    runs, fasta = STUDIES[name].files(data)
    tables = [(SearchedRun.read(run).msms, detect_features(run)) for run in runs]
    for wrong in CASES[name]:
        typed = STUDIES[name].parameters | wrong
        started, spectra = time.process_time(), [msms for msms, _ in tables]
        advice = advise(spectra, len(spectra), Database.read(fasta), SearchSettings.parse(typed))
        print(f"{name} {wrong}, {time.process_time() - started:.1f} CPU seconds: {advice.text}")
        if advice.flags:
            before, after = (peptides(tables, fasta, own) for own in (typed, typed | advice.flags))
            print(f"The real search finds {after:,} instead of {before:,}.", flush=True)


def peptides(tables: list[tuple[pa.Table, pa.Table]], fasta: Path, typed: dict[str, str]) -> int:
    engine = load_engine(typed, Resources(fasta))
    hits = [
        match_psms(search_run(engine, msms, Confidence(), FOLDER / "run", features), features, msms)
        for msms, features in tables
    ]
    found = control_fdr(lambda: hits, Database.read(fasta), Thresholds())
    psms = pd.concat(confident_targets(run).to_pandas() for run in found.runs)
    return int(psms["peptide"][psms["passes"]].nunique())


if __name__ == "__main__":
    for study in CASES:
        compare(Path(sys.argv[1]), study)
