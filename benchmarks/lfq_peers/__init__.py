"""Other tools' label-free quantification, from the MS1 scans and the PSMs that isoflow gets.

Each peer's `abundances` gives, for each label, a row for each peptide and a column for each run.
"""

import tempfile
from pathlib import Path

import pandas as pd
from tools import WORK

from isoflow.spectra.maps.peakmap import PeakMap
from lfq_peers import flashlfq, koth, proteomics_lfq
from lfq_peers.inputs import Inputs

PEERS = (koth, flashlfq, proteomics_lfq)


def abundances(maps: dict[str, PeakMap], psms: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each peer's label, the peptide, run and amount of every value, not normalised."""
    found = {}
    with tempfile.TemporaryDirectory(dir=WORK) as name:
        inputs = Inputs.write(maps, psms, Path(name))
        for peer in PEERS:
            (folder := Path(name, peer.__name__)).mkdir()
            found |= peer.abundances(inputs, folder)
    return {label: _values(wide) for label, wide in found.items()}


def _values(wide: pd.DataFrame) -> pd.DataFrame:
    values = wide.rename_axis("peptide").reset_index()
    values = values.melt("peptide", var_name="run", value_name="amount")
    return values[values["amount"] > 0].reset_index(drop=True)
