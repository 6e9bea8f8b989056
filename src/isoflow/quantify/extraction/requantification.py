"""A study's abundances from its chromatograms, of which one run's are in memory at a time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.core.columns import optional_column
from isoflow.core.table_parts import PartReader, writing_parts
from isoflow.quantify.extraction.chromatograms import DECOY, GAP, Chromatograms
from isoflow.quantify.extraction.gaps import accept_gaps, are_candidates
from isoflow.quantify.extraction.integration import integrate
from isoflow.quantify.extraction.tables import CHROMATOGRAMS, XICS
from isoflow.quantify.extraction.templates import Templates
from isoflow.quantify.extraction.xics import XicWriter
from isoflow.quantify.linking.consensus import LinkedStudy
from isoflow.quantify.matrices import medians
from isoflow.quantify.run_table import RUNS

EXTRACTION_FDR = 0.05
# The better the fit, the further a value moves from its feature's intensity to the fitted area.
SIMILARITIES, WEIGHTS = (0.6, 0.9), (0, 0.85)
LAG_SCATTER = 0.1  # of the peak's width
TOLERANCE_IN_SIGMAS = 7


def requantify(
    linked: LinkedStudy,
    with_templates: Iterable[pa.Table],
    runs: Iterable[tuple[int, pa.Table]],
    fdr: float = EXTRACTION_FDR,
    keep: Callable[[int, pa.Table, Chromatograms, FloatArray], None] | None = None,
) -> LinkedStudy:
    """Measure each consensus feature alike in all its runs, and fill the gaps that pass `fdr`.

    The tables are CHROMATOGRAMS: at least the templates of all runs, and then each whole run with
    its position. `keep` is given each, with the boundaries of its targets.
    """
    consensus, alignments = linked.consensus, linked.runs.to_pylist()
    templates = Templates.blank(len(consensus.abundance))
    for table in with_templates:
        templates.learn(Chromatograms.of(table))

    area, similarity, rt = np.full((3, *consensus.abundance.shape), np.nan, np.float32)
    parts, n_decoys = [], 0
    for n, table in runs:
        run, alignment = Chromatograms.of(table), alignments[n]
        peaks = pd.DataFrame(integrate(run, templates, alignment["residual_ppm"])._asdict())
        if keep:
            keep(n, table, run, _boundaries(table, peaks))
        peaks["rt"] += np.interp(peaks["rt"], alignment["curve_rt"], alignment["curve_shift"])
        for matrix, name in ((area, "area"), (similarity, "similarity"), (rt, "rt")):
            matrix[run.consensus[run.kind < GAP], n] = peaks[name][run.kind < GAP]
        sigma_ppm = np.hypot(run.tolerance_ppm / TOLERANCE_IN_SIGMAS, alignment["residual_ppm"])
        peaks = peaks.assign(run=n, consensus=run.consensus, is_shifted=run.kind == DECOY)
        peaks["error"] = peaks["error_ppm"] / sigma_ppm
        peaks["residual"] = alignment["residual_min"]
        parts.append(peaks[are_candidates(peaks) & (run.kind >= GAP)])
        n_decoys += int(np.sum(run.kind == DECOY))

    if not templates.pattern.any():  # every target was only read to be plotted
        return linked

    # The features' intensities allow for all isotopes, and so keep the scale.
    scale = medians(consensus.abundance / area).astype(np.float32)
    weight = np.interp(np.nan_to_num(similarity), SIMILARITIES, WEIGHTS).astype(np.float32)
    abundance = consensus.abundance * (area * scale[:, None] / consensus.abundance) ** weight

    gaps = pd.concat(parts, ignore_index=True)
    rows, columns = gaps["consensus"].to_numpy(), gaps["run"].to_numpy()
    sigma = np.hypot(gaps["residual"], LAG_SCATTER * templates.widths()[rows])
    gaps["lag"] = (gaps["rt"] - medians(rt)[rows]) / sigma
    gaps["usual"] = medians(similarity)[rows]
    q, bound = accept_gaps(gaps, consensus.features, n_decoys, fdr)
    passes, mbr_q = ~np.isnan(q), consensus.mbr_q.copy()
    abundance[rows[passes], columns[passes]] = (gaps["area"] * scale[rows])[passes]
    mbr_q[rows[passes], columns[passes]] = q[passes]
    run_table = RUNS.updated(linked.runs, extraction_fdr=fdr, extraction_bound=bound)
    return LinkedStudy(replace(consensus, abundance=abundance, mbr_q=mbr_q), run_table)


def requantify_stored(
    linked: LinkedStudy, paths: Sequence[Path], fdr: float, xic_file: Path
) -> LinkedStudy:
    """`requantify` from each run's file of CHROMATOGRAMS, if any, writing XICS to `xic_file`."""
    extracted = [n for n, path in enumerate(paths) if path.exists()]
    templates = (PartReader(CHROMATOGRAMS, paths[n]).read([0]) for n in extracted)
    runs = ((n, CHROMATOGRAMS.read(paths[n])) for n in extracted)
    with writing_parts(XICS, xic_file, ranges_of="run", compression="zstd") as parts:
        return requantify(linked, templates, runs, fdr, XicWriter(parts, linked.consensus).add)


def _boundaries(table: pa.Table, peaks: pd.DataFrame) -> FloatArray:
    """Each target's start and end: the fitted template's, or its feature's if the fit is poor."""
    bounds = np.column_stack([optional_column(table, f"feature_{n}") for n in ("start", "end")])
    is_fitted = np.isnan(bounds[:, 0]) | (peaks["similarity"].to_numpy() > SIMILARITIES[0])
    return np.where(is_fitted[:, None], peaks[["rt_start", "rt_end"]], bounds)
