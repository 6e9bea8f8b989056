"""Identified features on their reference's axes, and where each precursor is expected."""

from collections.abc import Sequence
from itertools import pairwise, starmap
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from isoflow.core.arrays import BoolArray, offsets_of
from isoflow.quantify.alignment.aligned_run import AlignedRun
from isoflow.quantify.alignment.alignments import Alignment
from isoflow.quantify.alignment.runs import N_ISOTOPES, RunFeatures

PRECURSOR = ["peptide", "charge", "faims_cv"]
ISOTOPES = [f"isotope_{number}" for number in range(N_ISOTOPES)]


def donors_of(
    runs: Sequence[RunFeatures], alignments: Sequence[Alignment], peptides: pd.Index
) -> pd.DataFrame:
    """A row for each peptide of each identified feature. Text is in categories, to save room."""
    counts = [len(run.identified) for run in runs]
    total = sum(counts)
    columns: dict[str, Any] = {}
    for n, rows in enumerate(starmap(slice, pairwise(offsets_of(counts)))):
        for name, values in _columns(runs[n], alignments[n]).items():
            if name not in columns:
                columns[name] = np.empty(total, values.dtype)
            columns[name][rows] = values
    references = pd.Categorical([alignment.reference for alignment in alignments])
    columns["run"] = np.repeat(np.arange(len(runs), dtype=np.int32), counts)
    columns["peptide"] = pd.Categorical.from_codes(columns["peptide"], peptides)
    return pd.DataFrame(columns | {"reference": references[columns["run"]]}, copy=False)


def _columns(run: RunFeatures, alignment: Alignment) -> dict[str, NDArray[Any]]:
    columns = {str(name): column.to_numpy() for name, column in run.identified.items()}
    rows = columns["row"]
    columns |= alignment.apply(run.coordinates.select(rows))._asdict()
    isotopes = dict(zip(ISOTOPES, run.isotopes[rows].T, strict=True))
    columns["rt_sigma"] = AlignedRun(run, alignment).rt_sigma[rows]
    columns["is_stand_in"] = ~run.are_features(rows)
    return columns | isotopes | {"intensity": run.intensity[rows]}


def numbered(donors: pd.DataFrame) -> pd.DataFrame:
    """The donors with a column `precursor`, which numbers each peptide, charge and voltage."""
    by_precursor = donors.groupby(PRECURSOR, dropna=False, observed=True)
    return donors.assign(precursor=by_precursor.ngroup().astype(np.int32))


def centres_of(donors: pd.DataFrame, is_counted: BoolArray | None = None) -> pd.DataFrame:
    """Where each precursor is expected. Its time is one run's, as a mean may lie between peaks."""
    precursor, run, intensity, rt = (
        donors[name].to_numpy() for name in ("precursor", "run", "intensity", "rt")
    )
    rows = np.arange(len(donors)) if is_counted is None else np.flatnonzero(is_counted)
    cell = precursor[rows].astype(np.int64) << 32 | run[rows]
    order = np.lexsort((intensity[rows], cell))
    main = rows[order[np.diff(cell[order], append=-1) != 0]]
    main = main[np.lexsort((rt[main], precursor[main]))]

    def by_precursor(values: NDArray[Any]) -> Any:
        return pd.Series(values[main]).groupby(precursor[main])

    weights = by_precursor(np.sqrt(intensity))
    past_half = main[weights.cumsum() >= weights.transform("sum") / 2]
    middle: pd.DataFrame = donors.iloc[past_half[np.diff(precursor[past_half], prepend=-1) != 0]]
    sums = {name: by_precursor(donors[name].to_numpy()).sum() for name in ISOTOPES}
    mz = by_precursor(donors["mz"].to_numpy()).median()
    return middle.set_index("precursor").assign(mz=mz, **sums)
