"""How many identifications a feature table explains, and at what price.

Recall rises with more, longer or alternative features, so it comes with figures that show those.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, pairs_within
from isoflow.identify.precursors.finder import DEEPISO_MOBILITY, DEEPISO_MZ, DEEPISO_RT
from isoflow.peptides.masses import CARBON_13_STEP

TOLERANCE = 10e-6  # relative, in m/z
TIME_SLACK = 0.1  # minutes
TOF_TOLERANCE, MOBILITY_TOLERANCE = 20e-6, 0.05  # of m/z and in 1/K0, for runs with ion mobility
# Moves in m/z that lead to no isotope or common modification at any usual charge.
EMPTY_SHIFTS = np.outer([-1, 1], [2.09, 3.41, 5.19, 7.37]).ravel()


@dataclass(frozen=True)
class Evaluation:
    """Features against PSMs. The features come best first, with `read_any_features`'s columns."""

    features: pd.DataFrame
    psms: pd.DataFrame

    @property
    def _is_4d(self) -> bool:
        return all("inv_k0" in t and t["inv_k0"].notna().any() for t in (self.features, self.psms))

    def _near(
        self, mz: FloatArray, reach: FloatArray | float, mobility: float
    ) -> tuple[IntArray, IntArray]:
        psm, feature = pairs_within(mz, self.features["mz"].to_numpy(), reach)
        if not self._is_4d:
            return psm, feature
        gap = self.features["inv_k0"].to_numpy()[feature] - self.psms["inv_k0"].to_numpy()[psm]
        return psm[abs(gap) <= mobility], feature[abs(gap) <= mobility]

    def summary(self) -> dict[str, float]:
        """Percentages of the PSMs, but for the counts and `span`, which is in minutes."""
        best = self.best_features()
        spans = (self.features["rt_end"] - self.features["rt_start"]).to_numpy()[best[best >= 0]]
        chance = np.mean([self._any(self._covering(shift)[0]) for shift in EMPTY_SHIFTS])
        shares = {"recall": np.mean(best >= 0), "thesis": self._by_deepiso_rule().mean()}
        if self._is_4d:
            shares["thesis_4d"] = self._by_deepiso_rule(DEEPISO_MOBILITY).mean()
        shares |= {"chance": chance, "hedged": self._have_duplicates(best).mean()}
        return {
            "psms": len(self.psms),
            "features": len(self.features),
            **{name: round(100 * float(share), 2) for name, share in shares.items()},
            "span": round(float(np.median(spans)), 2) if len(spans) else 0.0,
        }

    def recall_of_best(self, counts: IntArray) -> list[float]:
        """The sensitivity curve: recall in percent if only the best `count` features are kept."""
        first_hit = np.full(len(self.psms), np.inf)
        np.minimum.at(first_hit, *self._covering())
        return [round(100 * float(np.mean(first_hit < count)), 2) for count in counts]

    def _covering(
        self, shift: float = 0, steps: int = 0, slack: float = TIME_SLACK, any_charge: bool = False
    ) -> tuple[IntArray, IntArray]:
        """The (PSM, feature) pairs where the feature spans the PSM's time at its moved m/z."""
        charge = self.psms["charge"].to_numpy()
        mz = self.psms["mz"].to_numpy() + shift + steps * CARBON_13_STEP / charge
        reach = mz * (TOF_TOLERANCE if self._is_4d else TOLERANCE)
        psm, feature = self._near(mz, reach, MOBILITY_TOLERANCE)
        is_pair = self._margin(psm, feature) >= -slack
        is_pair &= any_charge | (self.features["charge"].to_numpy()[feature] == charge[psm])
        return psm[is_pair], feature[is_pair]

    def _margin(self, psm: IntArray, feature: IntArray) -> FloatArray:
        """How far inside the feature's time range the PSM lies."""
        rt = self.psms["rt_min"].to_numpy()[psm]
        start, end = (self.features[name].to_numpy()[feature] for name in ("rt_start", "rt_end"))
        return np.asarray(np.minimum(rt - start, end - rt))

    def best_features(self) -> IntArray:
        """For each PSM the feature that it lies deepest in, or -1."""
        psm, feature = self._covering()
        order = np.argsort(-self._margin(psm, feature), kind="stable")
        recalled, first = np.unique(psm[order], return_index=True)
        best = np.full(len(self.psms), -1)
        best[recalled] = feature[order][first]
        return best

    def _have_duplicates(self, best: IntArray) -> BoolArray:
        """Which PSMs are recalled, but have a second feature on the same signal."""
        has_duplicate = np.zeros(len(best), bool)
        for steps in (-1, 0, 1):
            psm, feature = self._covering(steps=steps, slack=0, any_charge=steps == 0)
            has_duplicate[psm[(best[psm] >= 0) & (best[psm] != feature)]] = True
        return has_duplicate

    def _by_deepiso_rule(self, mobility: float = MOBILITY_TOLERANCE) -> BoolArray:
        psm, feature = self._near(self.psms["mz"].to_numpy(), DEEPISO_MZ, mobility)
        psms, features = self.psms.iloc[psm], self.features.iloc[feature]
        is_near = abs(features["rt_apex"].to_numpy() - psms["rt_min"].to_numpy()) <= DEEPISO_RT
        has_charge = features["charge"].to_numpy() == psms["charge"].to_numpy()
        return self._any(psm[is_near & has_charge])

    def _any(self, psm: IntArray) -> BoolArray:
        return np.isin(np.arange(len(self.psms)), psm)
