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
from isoflow.quantify.extraction.chromatograms import Chromatograms
from isoflow.quantify.extraction.clipping import declipped
from isoflow.quantify.extraction.fits import SIMILARITIES, StudyFits
from isoflow.quantify.extraction.gaps import absent_limit, accept_gaps
from isoflow.quantify.extraction.tables import CHROMATOGRAMS, XICS
from isoflow.quantify.extraction.templates import Templates
from isoflow.quantify.extraction.xics import XicWriter
from isoflow.quantify.linking.consensus import LinkedStudy
from isoflow.quantify.run_table import RUNS

EXTRACTION_FDR = 0.05


def requantify(
    linked: LinkedStudy,
    with_templates: Iterable[pa.Table],
    runs: Iterable[tuple[int, pa.Table]],
    fdr: float = EXTRACTION_FDR,
    keep: Callable[[int, pa.Table, Chromatograms, FloatArray], None] | None = None,
    threads: int = 1,
) -> LinkedStudy:
    """Measure each consensus feature alike in all its runs, and fill the gaps that pass `fdr`.

    The tables are CHROMATOGRAMS: at least the templates of all runs, and then each whole run with
    its position. `keep` is given each, with the boundaries of its targets.
    """
    consensus, templates = linked.consensus, Templates.blank(len(linked.consensus.abundance))
    for table in with_templates:
        templates.learn(declipped(Chromatograms.of(table))[0])
    has_templates = templates.pattern.any()  # or else the features were only read to be plotted
    fits, alignments = StudyFits(consensus, templates, threads), linked.runs.to_pylist()
    for n, table in runs:
        run = Chromatograms.of(table)
        peaks = fits.add(n, run, table, alignments[n])
        if keep:
            keep(n, table, run, _boundaries(table, peaks))

    scale = fits.scale()
    is_clipped = fits.is_clipped if fits.is_clipped.any() else None
    consensus = replace(consensus, abundance=fits.abundances(scale), is_clipped=is_clipped)
    if not has_templates:
        return LinkedStudy(consensus, linked.runs)

    gaps, samples = fits.scored_gaps(), pd.factorize(linked.runs["sample"].to_numpy())[0]
    limit = absent_limit(gaps, consensus, fits.is_tried, samples)
    q, bound = accept_gaps(gaps, consensus.features, limit, fdr)
    filled, mbr_q = gaps[~np.isnan(q)], consensus.mbr_q.copy()
    cells = filled["consensus"].to_numpy(), filled["run"].to_numpy()
    consensus.abundance[cells], mbr_q[cells] = filled["area"] * scale[cells[0]], q[~np.isnan(q)]
    run_table = RUNS.updated(linked.runs, extraction_fdr=fdr, extraction_bound=bound)
    return LinkedStudy(replace(consensus, mbr_q=mbr_q), run_table)


def requantify_stored(
    linked: LinkedStudy, paths: Sequence[Path], fdr: float, xic_file: Path, threads: int = 1
) -> LinkedStudy:
    """`requantify` from each run's file of CHROMATOGRAMS, if any, writing XICS to `xic_file`."""
    extracted = [n for n, path in enumerate(paths) if path.exists()]
    templates = (PartReader(CHROMATOGRAMS, paths[n]).read([0]) for n in extracted)
    runs = ((n, CHROMATOGRAMS.read(paths[n])) for n in extracted)
    with writing_parts(XICS, xic_file, ranges_of="run", compression="zstd") as parts:
        keep = XicWriter(parts, linked.consensus).add
        return requantify(linked, templates, runs, fdr, keep, threads)


def _boundaries(table: pa.Table, peaks: pd.DataFrame) -> FloatArray:
    """Each target's start and end: the fitted template's, or its feature's if the fit is poor."""
    bounds = np.column_stack([optional_column(table, f"feature_{n}") for n in ("start", "end")])
    is_fitted = np.isnan(bounds[:, 0]) | (peaks["similarity"].to_numpy() > SIMILARITIES[0])
    return np.where(is_fitted[:, None], peaks[["rt_start", "rt_end"]], bounds)
