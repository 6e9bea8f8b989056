"""From the features of all runs to consensus features, and to what extraction is to read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from isoflow.core.scratch import ScratchFile
from isoflow.design.fractions import fraction_numbers
from isoflow.design.study import SAMPLE, Study
from isoflow.identify.fdr.tables import Identifications
from isoflow.quantify.alignment.alignments import Alignment, align_runs
from isoflow.quantify.alignment.runs import RunFeatures, StoredRun
from isoflow.quantify.extraction.targets import extraction_targets
from isoflow.quantify.linking.consensus import ConsensusFeatures, LinkedStudy
from isoflow.quantify.linking.linker import link_runs
from isoflow.quantify.linking.strays import without_strays
from isoflow.quantify.run_table import RUNS, QuantificationMetadata

MBR_FDR = 0.01


def link_study(
    study: Study,
    features: Iterable[RunFeatures],
    passed: Identifications,
    mbr_fdr: float,
    scratch: ScratchFile | None = None,
    extraction: bool = True,
) -> tuple[LinkedStudy, Iterator[pa.Table]]:
    """The linked study, and each run's TARGETS. `features` come in the order of the study's runs.

    An `mbr_fdr` of 0 switches match between runs off, and with it the filling of gaps. With
    `scratch`, only one run's features are in memory at a time.
    """
    donors, runs = passed.donors().sort_index(), []
    for run, row, number in zip(features, study.runs, fraction_numbers(study), strict=True):
        run = replace(run.keeping(donors.index), fraction=number, is_sample=row.role == SAMPLE)
        runs.append(StoredRun.keep(run, scratch) if scratch else run)
    alignments = align_runs(runs)
    links, mbr_bound = link_runs(runs, alignments, donors, mbr_fdr)
    if extraction:
        links = without_strays(links, runs, alignments)
    # Singly charged ions are mostly the solvent's, and as strong in a blank.
    signal = [float(run.intensity[run.coordinates.charge > 1].sum()) for run in runs]
    columns = _alignment_columns(study, alignments) | {"signal": signal}
    table = RUNS.build(columns, QuantificationMetadata(mbr_fdr, mbr_bound))
    linked = LinkedStudy(ConsensusFeatures.measure(links, runs, alignments), table)
    samples = [run.sample for run in study.runs]
    return linked, extraction_targets(links, runs, alignments, samples, mbr_fdr > 0, extraction)


def _alignment_columns(study: Study, alignments: Sequence[Alignment]) -> dict[str, object]:
    return dict.fromkeys(RUNS.schema.names, [None] * len(alignments)) | {
        "run": [run.name for run in study.runs],
        "sample": [run.sample for run in study.runs],
        "role": [run.role for run in study.runs],
        "fraction": [run.fraction for run in study.runs],
        "reference": [alignment.reference for alignment in alignments],
        "alignment": [alignment.method for alignment in alignments],
        "anchors": [alignment.anchors for alignment in alignments],
        "residual_min": [round(alignment.residual_min, 4) for alignment in alignments],
        "residual_ppm": [round(alignment.residual_ppm, 2) for alignment in alignments],
        "residual_inv_k0": [round(a.residual_inv_k0, 4) or None for a in alignments],
        "curve_rt": [alignment.shift.knots.round(4) for alignment in alignments],
        "curve_shift": [alignment.shift.values.round(4) for alignment in alignments],
    }
