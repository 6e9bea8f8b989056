"""What blanks and QC runs show: carry-over, and drift in the order of the runs."""

from collections import defaultdict

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray, IntArray
from isoflow.design.study import QC, SAMPLE, Study
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.matrices import counts, medians
from isoflow.quantify.replicates import by_measurement

STRONGEST = 100
MIN_PEPTIDES = 20


def carry_over(consensus: ConsensusFeatures, study: Study, is_blank: BoolArray) -> FloatArray:
    """For each run that `is_blank`, its median share of the strongest features of the samples.

    What the blank lacks counts as 0. Contaminants and the solvent's ions come from no sample.
    """
    is_sample = ~is_blank & [run.role == SAMPLE for run in study.runs]
    is_telling = ~consensus.is_contaminant & (consensus.features["charge"] > 1).to_numpy()
    if np.sum(is_telling & consensus.has_peptide) >= MIN_PEPTIDES:
        is_telling &= consensus.has_peptide
    abundance, shares = consensus.abundance[is_telling], np.full(len(study.runs), np.nan)
    for n in np.flatnonzero(is_blank):
        is_alike = [study.runs[n].fraction in ("", run.fraction) for run in study.runs]
        usual = medians(abundance[:, is_sample & is_alike])
        if len(rows := np.argsort(-usual)[: min(STRONGEST, np.sum(usual > 0))]):
            shares[n] = np.median(np.nan_to_num(abundance[rows, n] / usual[rows]))
    return shares


def qc_drift(abundance: FloatArray, study: Study, order: IntArray) -> tuple[FloatArray, FloatArray]:
    """For each QC run, the median ratio to the first, and the median deviation from that ratio.

    `abundance` is not normalised. QCs of different names are one series unless a name repeats.
    """
    signal, scatter = np.full((2, len(study.runs)), np.nan)
    measured, series = by_measurement(abundance, study), defaultdict(list)
    first_runs = study.first_runs
    for column in np.argsort([order[runs[0]] for runs in study.measurements]):
        if (run := first_runs[column]).role == QC:
            series[run.sample].append(column)
    repeated = [columns for columns in series.values() if len(columns) > 1]
    for columns in repeated or [[injections[0] for injections in series.values()]]:
        log_ratios = np.log(measured[:, columns] / measured[:, columns[:1]]).T
        for column, logs in zip(columns, log_ratios, strict=True):
            if len(columns) > 1 and counts(logs[None]) >= MIN_PEPTIDES:
                runs, middle = study.measurements[column], np.nanmedian(logs)
                signal[runs] = np.exp(middle)
                scatter[runs] = np.expm1(np.nanmedian(abs(logs - middle)))
    return signal, scatter
