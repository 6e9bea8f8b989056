"""Large search spaces: what it costs to cut the index, and what a whole proteome needs.

Each guided search is a process of its own on one thread, from its start to its table of PSMs.
"""

import json
import subprocess
import sys
from itertools import islice
from pathlib import Path

import fdr
import pandas as pd
from known_truth.sage_index import SageWithOwnIndex
from search import DEFAULTS, FOLDER, HUMAN_COPIES, STUDIES, _prepared

from isoflow.core.files import MB
from isoflow.identify.engines import Resources
from isoflow.identify.engines.engine import fasta_text
from isoflow.identify.engines.sage import INDEX_SHARE, Sage
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.tables import confident_targets
from isoflow.identify.search.run import search_run
from isoflow.peptides.proteins.fasta import read_targets
from isoflow.spectra.features import FEATURES
from isoflow.spectra.msms import MSMS

SPACES = {
    "specific": {},
    "phospho": {"variable_mods": "Phospho (STY), Oxidation (M)"},
    "semi-specific": {"digest": "semi-specific"},
    "non-specific, 8 to 12": {
        "digest": "non-specific",
        "min_peptide_length": "8",
        "max_peptide_length": "12",
    },
}
CUT_TO = 1 / 8  # of the whole index
SMALL_PROTEOME = 4  # one in so many proteins, for Sage's own index to fit


def cut_against_uncut(data: Path) -> pd.DataFrame:
    """hela_tims against a small proteome: with Sage's own index, and with ours, whole and cut."""
    (run,), source = STUDIES["hela_tims"].files(data)
    files, fasta = _prepared(run), FOLDER / "small.fasta"
    proteins = list(islice(read_targets(source).items(), 0, None, SMALL_PROTEOME))
    fasta.write_text(fasta_text(proteins))
    return _compared(files, fasta, ("Sage's own", "whole", "cut"))


def whole_proteome(data: Path) -> pd.DataFrame:
    """hek_2 against 11 million residues."""
    (run, *_), source = STUDIES["hek"].files(data)
    files = _prepared(run)
    fdr.write_trapped(source, fasta := FOLDER / "trapped.fasta", 1, HUMAN_COPIES)
    return _compared(files, fasta, ("whole", "cut"))


def _compared(files: tuple[Path, Path], fasta: Path, indices: tuple[str, ...]) -> pd.DataFrame:
    rows = {}
    for space in SPACES:
        for index in indices:
            command = ["time", "-f", "%U %S %M", sys.executable, __file__, space, index, fasta]
            outcome = subprocess.run([*command, *files], capture_output=True, text=True, check=True)
            user, system, kilobytes = map(float, outcome.stderr.split()[-3:])
            cost = {"CPU seconds": user + system, "MB": round(kilobytes / 1024)}
            rows[space, index] = cost | json.loads(outcome.stdout)
    table = pd.DataFrame(rows).T.rename_axis(["search space", "index"])
    seconds = table["CPU seconds"]
    for uncut in indices[:-1]:
        table[f"CPU over {uncut}"] = seconds.div(seconds.xs(uncut, level=1), level=0)
    return table.round(2)


def _search(space: str, index: str, fasta: str, msms: str, features: str) -> dict[str, int]:
    kind = SageWithOwnIndex if index == "Sage's own" else Sage
    engine = kind(DEFAULTS | SPACES[space], Resources(Path(fasta)))
    if index == "cut":
        memory_mb = CUT_TO * engine.index_bytes() / INDEX_SHARE / MB
        engine.resources = Resources(Path(fasta), memory_mb=memory_mb)
    tables = MSMS.read(Path(msms)), FEATURES.read(Path(features))
    psms = search_run(engine, tables[0], Confidence(), FOLDER / "run", tables[1])
    return {"confident PSMs": len(confident_targets(psms))}


if __name__ == "__main__":
    print(json.dumps(_search(*sys.argv[1:])))
