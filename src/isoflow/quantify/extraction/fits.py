"""What the templates' fits leave of a study's chromatograms, gathered run by run."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.core.columns import optional_column, to_numpy
from isoflow.peptides.masses import PROTON
from isoflow.quantify.extraction.chromatograms import (
    DECOY,
    FOUND,
    GAP,
    STAND_IN,
    TEMPLATE,
    Chromatograms,
    expected_shares,
)
from isoflow.quantify.extraction.clipping import declipped
from isoflow.quantify.extraction.gaps import are_candidates, gap_scores
from isoflow.quantify.extraction.integration import integrate
from isoflow.quantify.extraction.templates import Templates
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.matrices import medians

# The better the fit, the further a value moves from its feature's intensity to the fitted area.
SIMILARITIES, WEIGHTS = (0.6, 0.9), (0, 0.85)
LAG_SCATTER, BARE_LAG_SCATTER = 0.1, 0.25  # of the peak's width
LEAST_ERROR = 0.035  # of the m/z tolerance


class StudyFits:
    """The matrices have a row for each consensus feature and a column for each run."""

    def __init__(self, consensus: ConsensusFeatures, templates: Templates, threads: int) -> None:
        """An identified precursor that has no template is given a general one."""
        features, shape = consensus.features, consensus.abundance.shape
        self._templates, self._is_named, self._threads = templates, consensus.has_peptide, threads
        self._mass = ((features["mz"] - PROTON) * features["charge"]).to_numpy()
        self._is_bare = self._is_named & ~templates.pattern.any(axis=1)
        bare, length = np.flatnonzero(self._is_bare), features["rt_end"] - features["rt_start"]
        templates.complete(bare, self._mass[bare], length.to_numpy()[bare])
        self._intensity = consensus.abundance.copy()
        self._area, self._similarity, self._rt = np.full((3, *shape), np.nan, np.float32)
        self.is_tried, self.is_clipped = np.zeros((2, *shape), bool)
        self._gaps: list[pd.DataFrame] = []

    def add(
        self, column: int, run: Chromatograms, table: pa.Table, alignment: dict[str, Any]
    ) -> pd.DataFrame:
        """Fit one run, with its row of RUNS. Gives the result of `integrate`."""
        (run, gain), rows = declipped(run), run.consensus
        residual = alignment["residual_ppm"]
        peaks = integrate(run, self._templates, self._is_named[rows], residual, self._threads)
        shift = np.interp(peaks["rt"], alignment["curve_rt"], alignment["curve_shift"])
        peaks["rt"] += shift - optional_column(table, "move")

        is_known = np.isin(run.kind, (FOUND, TEMPLATE))
        # No decoys test a stand-in, and a single point is too often noise.
        is_known |= (run.kind == STAND_IN) & (peaks["points"].to_numpy() > 1)
        for name in ("area", "similarity", "rt"):
            getattr(self, f"_{name}")[rows[is_known], column] = peaks[name][is_known]
        is_clipped = ~np.isnan(gain) & (run.kind != DECOY)
        self.is_clipped[rows[is_clipped], column] = True
        self._intensity[rows[is_known & is_clipped], column] *= gain[is_known & is_clipped]

        self.is_tried[rows[run.kind == GAP], column] = True
        least = np.hypot(LEAST_ERROR * run.tolerance_ppm, 2 * residual)
        gaps = peaks.assign(run=column, consensus=rows, shift=to_numpy(table["shift"]))
        gaps["error"] = gaps["error_ppm"] / np.hypot(least, gaps["error_se"])
        gaps["residual"] = alignment["residual_min"]
        gaps = gaps[np.isin(run.kind, (GAP, DECOY))]
        self._gaps.append(gaps[are_candidates(gaps, self._mass[gaps["consensus"]])])
        return peaks

    def scale(self) -> FloatArray:
        """Each consensus feature's abundance for an area of 1, which leaves out some isotopes."""
        by_features = medians(self._intensity / self._area)
        by_averagine = 1 / expected_shares(self._mass)[:, 1:].sum(axis=1)
        return np.asarray(np.where(np.isnan(by_features), by_averagine, by_features), np.float32)

    def abundances(self, scale: FloatArray) -> FloatArray:
        """Those of the features and of the stand-ins."""
        fitted, intensity = self._area * scale[:, None], self._intensity
        weight = np.interp(np.nan_to_num(self._similarity), SIMILARITIES, WEIGHTS).astype("f4")
        blended = intensity * (fitted / intensity) ** weight
        return np.asarray(np.where(np.isnan(intensity), fitted, blended))

    def scored_gaps(self) -> pd.DataFrame:
        """The gaps and decoys in which something fits, each with its consensus, run and score."""
        gaps = pd.concat(self._gaps, ignore_index=True)
        rows = gaps["consensus"].to_numpy()
        scatter = np.where(self._is_bare, BARE_LAG_SCATTER, LAG_SCATTER) * self._templates.widths()
        sigma = np.hypot(gaps["residual"], scatter[rows])
        gaps["lag"] = (gaps["rt"] - medians(self._rt)[rows]) / sigma
        gaps["usual"] = medians(self._similarity)[rows]
        return gaps.assign(score=gap_scores(gaps))
