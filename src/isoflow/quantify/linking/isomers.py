"""Keeping a site from spreading to features on which no PSM has established it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from isoflow.peptides.notation import bare_sequence
from isoflow.peptides.proforma import SHIFT, without_isoleucine
from isoflow.quantify.alignment.aligned_run import AlignedRun
from isoflow.quantify.alignment.alignments import Alignment
from isoflow.quantify.alignment.coordinates import Coordinates
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.linking.donors import centres_of

PLACE = ["peptide", "reference"]


def settle_isomers(
    donors: pd.DataFrame, runs: Sequence[RunFeatures], alignments: Sequence[Alignment]
) -> pd.DataFrame:
    """The donors, with those that leave a site open named by their retention time or left out.

    Such a PSM says only that its feature is one of the positional isomers. If an isomer with more
    established sites is expected on that feature, the feature is that isomer. Otherwise the PSM
    must not count for a peptide whose sites other PSMs have established.
    """
    most = donors.groupby("peptide", observed=True)["n_sites"].transform("max")
    is_sure = (donors["n_sites"] == most).to_numpy()
    sure = donors[is_sure & (most > 0)]
    if not len(sure):
        return donors
    isomers = pd.factorize(donors["peptide"].cat.categories.map(_isomer_key))[0]
    key = isomers[donors["peptide"].cat.codes]
    expected = centres_of(sure.assign(precursor=sure.groupby(PLACE, observed=True).ngroup()))
    expected = expected[[*PLACE, "rt", "n_sites"]].assign(
        key=isomers[expected["peptide"].cat.codes]
    )
    best = expected.groupby("key")["n_sites"].max().reindex(key).to_numpy()
    doubtful = donors.assign(key=key, donor=np.arange(len(donors)))[donors["n_sites"] < best]
    pairs = doubtful.merge(expected, on=["key", "reference"], suffixes=("_of_psm", ""))
    pairs = pairs[pairs["n_sites"] > pairs["n_sites_of_psm"]]
    pairs = pairs.iloc[np.argsort(-abs(pairs["rt"] - pairs["rt_of_psm"]).to_numpy(), kind="stable")]

    codes, is_kept = donors["peptide"].cat.codes.to_numpy(copy=True), is_sure.copy()
    for n, of_run in pairs.groupby("run"):
        number = int(np.asarray(n))
        nearest = AlignedRun(runs[number], alignments[number]).nearest(Coordinates.of(of_run))
        settled = of_run[nearest == of_run["row"]].drop_duplicates("donor", keep="last")
        codes[settled["donor"]], is_kept[settled["donor"]] = settled["peptide"].cat.codes, True
    peptide = pd.Categorical.from_codes(codes, donors["peptide"].cat.categories)
    return donors.assign(peptide=peptide)[is_kept].reset_index(drop=True)


def _isomer_key(peptide: str) -> str:
    return " ".join([without_isoleucine(bare_sequence(peptide)), *sorted(SHIFT.findall(peptide))])
