"""PSM q-values over all runs whose scores can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import BoolArray, FloatArray, offsets_of
from isoflow.core.columns import optional_column
from isoflow.identify.fdr.levels import DECOYS, OWN_Q, PSM, Level
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.psms.qvalues import accept_psms, peptide_keys
from isoflow.identify.psms.tables import COISOLATED, MATCHES
from isoflow.identify.psms.wording import score_name

MIN_DECOYS_TO_COMPARE = 10
MAX_DECOYS_MISSED = 5  # expected; a run that lacks more has had its decoys removed
RANK = "rank among the confident PSMs of its engine"


@dataclass(frozen=True)
class RunScores:
    """A run's hits, without their text."""

    score: FloatArray
    q: FloatArray
    is_decoy: BoolArray
    is_confident: BoolArray
    is_coisolated: BoolArray
    peptide: np.ndarray  # as `peptide_keys` gives them
    metadata: PsmMetadata

    @classmethod
    def of(cls, hits: pa.Table) -> Self:
        score, q = optional_column(hits, "score"), optional_column(hits, "q")
        if np.isnan(score).all():
            score = -np.log10(q.clip(1e-300))
        is_coisolated = np.asarray(pc.equal(hits["kind"], COISOLATED).to_numpy(), bool)
        is_decoy = np.asarray(hits["is_decoy"].to_numpy(), bool)
        is_confident = np.asarray(hits["is_confident"].to_numpy(), bool)
        peptide = peptide_keys(hits["peptide"].to_pylist())
        return cls(score, q, is_decoy, is_confident, is_coisolated, peptide, MATCHES.metadata(hits))


@dataclass(frozen=True)
class PooledPsms:
    runs: list[RunScores]  # scores are on one scale, and NaN in runs without decoys
    score_name: str
    level: Level


def pool_psms(runs: Sequence[RunScores], fdr: float) -> PooledPsms:
    """Runs filtered by their decoys are filtered again together. Others keep their file's rule."""
    runs, pools = list(runs), _pools(runs)
    bounds: dict[str, float] = {}
    trust, wrong, accepted = [1.0] * len(pools), 0.0, 0
    for number, pool in enumerate(pools):
        if by_decoys := [n for n in pool if runs[n].metadata.is_by_decoys]:
            names = ("score", "is_decoy", "is_coisolated", "peptide")
            score, is_decoy, kind, peptide = (_join(runs, by_decoys, name) for name in names)
            q, passes, bound = accept_psms(score, is_decoy, kind, fdr, peptide)
            passes &= bound < 1  # nothing tells a lone peptide from a chance hit
            _spread(runs, by_decoys, q=q, is_confident=passes)
            trust[number], targets = fdr / bound, peptide[passes & ~is_decoy]
            wrong += np.sum(passes & is_decoy) + len(targets) / max(len(np.unique(targets)), 1)
            accepted += len(targets)
            bounds[DECOYS] = min(float(wrong / max(accepted, 1)), 1)
    if any(not run.metadata.is_by_decoys and np.isfinite(run.q).any() for run in runs):
        bounds[OWN_Q] = fdr

    largest = max(pools, key=lambda pool: sum(len(runs[n].score) for n in pool), default=[])
    name = score_name(runs[largest[0]].metadata) if largest else ""
    level = Level.of(PSM, fdr, bounds, _rows(_scored(runs, largest)), name)
    if len(pools) > 1:
        # The best of a blank's three PSMs must not rank with the best of a deep run.
        for pool, weight in zip(pools, trust, strict=True):
            score = np.where(_join(runs, pool, "is_confident"), _join(runs, pool, "score"), np.nan)
            _spread(runs, pool, score=weight * pd.Series(score).rank(pct=True).to_numpy())
    pooled = [n for pool in pools for n in pool]
    return PooledPsms(_scored(runs, pooled), RANK if len(pools) > 1 else name, level)


def _pools(runs: Sequence[RunScores]) -> list[list[int]]:
    """The numbers of the runs with decoys, in groups that have one score."""
    pools: list[list[int]] = []
    with_decoys = [n for n, run in enumerate(runs) if run.metadata.has_decoys]
    for n in sorted(with_decoys, key=lambda n: -runs[n].is_decoy.sum()):
        if pool := next((pool for pool in pools if _share_a_scale(runs[pool[0]], runs[n])), None):
            pool.append(n)
        else:
            pools.append([n])
    # A short run that was filtered before it came here may have no decoy by chance.
    for pool in pools:
        share = _join(runs, pool, "is_decoy").mean() if len(runs[pool[0]].score) else 1
        pool += [
            n
            for n, run in enumerate(runs)
            if not any(n in other for other in pools) and _share_a_scale(runs[pool[0]], run)
            if np.isfinite(run.score).any() and share * len(run.score) < MAX_DECOYS_MISSED
        ]
    return pools


def _share_a_scale(one: RunScores, other: RunScores) -> bool:
    """Whether two runs' scores compare. Within one format they may not, as their decoys show."""
    if one.metadata.scale != other.metadata.scale:
        return False
    ours, theirs = (run.score[run.is_decoy & np.isfinite(run.score)] for run in (one, other))
    if min(len(ours), len(theirs)) < MIN_DECOYS_TO_COMPARE:
        return True
    return all(a.min() <= np.median(b) <= a.max() for a, b in ((ours, theirs), (theirs, ours)))


def _join(runs: Sequence[RunScores], numbers: Sequence[int], name: str) -> np.ndarray:
    return np.concatenate([getattr(runs[n], name) for n in numbers])


def _spread(runs: list[RunScores], numbers: Sequence[int], **columns: np.ndarray) -> None:
    """Hand columns that `_join` made back to their runs, in place."""
    offsets = offsets_of([len(runs[n].score) for n in numbers])
    for n, start, stop in zip(numbers, offsets, offsets[1:], strict=False):
        parts: dict[str, Any] = {name: column[start:stop] for name, column in columns.items()}
        runs[n] = replace(runs[n], **parts)


def _scored(runs: Sequence[RunScores], numbers: Sequence[int]) -> list[RunScores]:
    """All runs, with NaN for the scores of those that are not among `numbers`."""
    return [r if n in numbers else replace(r, score=r.score * np.nan) for n, r in enumerate(runs)]


def _rows(runs: Sequence[RunScores]) -> pd.DataFrame:
    names = {"score": "score", "q": "q", "is_decoy": "is_decoy", "passes": "is_confident"}
    return pd.DataFrame({column: _join(runs, range(len(runs)), n) for column, n in names.items()})
