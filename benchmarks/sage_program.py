"""Sage's own program as a peer of the search, on the same runs and entrapment databases.

It gets isoflow's digest and modifications, precursors within 25 ppm at isotopes 0 to 2, fragments
within 20 ppm, and its deisotoping and retention time model. It runs in three ways, of which the
last has found the most. A sequence counts if Sage's own q-value of a peptide of it is at most 1%.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import fdr
import pandas as pd
from search import STUDIES
from tools import WORK, measure

from isoflow.identify.engines.settings import (
    MAX_ISOTOPE_ERROR,
    MAX_VARIABLE_MODIFICATIONS,
    SearchSettings,
)
from isoflow.identify.fdr.study import Thresholds
from isoflow.identify.scoring.discriminant import sequences_of
from isoflow.peptides.modification_sites import Modification

COMPARED = ("erwinia", "hek", "lowinput")
CHIMERIC = {"chimera": True, "report_psms": 3}
WAYS = {"plain": {}, "chimera": CHIMERIC, "wide_window": CHIMERIC | {"wide_window": True}}
NO_TELEMETRY = "--disable-telemetry-i-dont-want-to-improve-sage"


def entrapment(program: Path, data: Path, shuffles: int = 5) -> pd.DataFrame:
    """Means over the shuffles that `search.against_ordinary` takes."""
    counts, folder = {}, WORK / "sage"
    for name in COMPARED:
        runs, source = STUDIES[name].files(data)
        settings = SearchSettings.parse(STUDIES[name].parameters)
        for seed in range(1, shuffles + 1):
            fdr.write_trapped(source, fasta := folder / "trapped.fasta", seed)
            for way, options in WAYS.items():
                parameters = configuration(settings, fasta) | options
                counts[name, way, seed] = count_sequences(program, parameters, runs, folder)
    return fdr.means_over_shuffles(counts)


def count_sequences(
    program: Path, parameters: dict[str, Any], runs: Sequence[Path], folder: Path
) -> dict[str, int]:
    (file := folder / "parameters.json").write_text(json.dumps(parameters))
    measure([program, NO_TELEMETRY, "-o", folder, file, *runs], folder / "sage")
    psms = pd.read_csv(folder / "results.sage.tsv", sep="\t")
    psms = psms[(psms["label"] == 1) & (psms["peptide_q"] <= Thresholds().peptide)]
    return fdr.trapped_sequences(sequences_of(psms["peptide"]), psms["proteins"])


def configuration(settings: SearchSettings, fasta: Path) -> dict[str, Any]:
    enzyme = {
        "cleave_at": settings.enzyme.cuts,
        "restrict": settings.enzyme.unless_before,
        "missed_cleavages": settings.missed_cleavages,
        "min_len": settings.min_length,
        "max_len": settings.max_length,
    }
    database = {
        "fasta": str(fasta),
        "enzyme": enzyme,
        "static_mods": {_site(mod): mod.mass for mod in settings.fixed},
        "variable_mods": {_site(mod): [mod.mass] for mod in settings.variable},
        "max_variable_mods": MAX_VARIABLE_MODIFICATIONS,
        "generate_decoys": True,
    }
    return {
        "database": database,
        "precursor_tol": {"ppm": [-25, 25]},
        "fragment_tol": {"ppm": [-20, 20]},
        "isotope_errors": [0, MAX_ISOTOPE_ERROR],
        "deisotope": True,
        "predict_rt": True,
    }


def _site(mod: Modification) -> str:
    """The studies' modifications sit on a residue, or on the peptide's N-terminus."""
    return mod.residues or "^"
