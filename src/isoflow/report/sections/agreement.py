"""How well runs agree: their alignment, their missing values and the CVs of their replicates."""

import numpy as np

from isoflow.quantify.alignment.alignments import ALONE, REFERENCE
from isoflow.quantify.linking.consensus import EVIDENCE
from isoflow.quantify.replicates import by_sample, coefficients_of_variation
from isoflow.quantify.study import measured_abundances
from isoflow.report.payload import Plot
from isoflow.report.results import Results

BOX = (0.05, 0.25, 0.5, 0.75, 0.95)


def alignment_curves(results: Results) -> list[Plot]:
    return [
        {"run": number, "reference": row["reference"]}
        | {"rt": row["curve_rt"], "shift": row["curve_shift"]}
        for number, row in enumerate(results.runs)
        if row["alignment"] not in (ALONE, REFERENCE)
    ]


def completeness(results: Results) -> list[Plot]:
    """For features with a peptide and for those without, what each run has of them."""
    has_peptide = results.consensus.has_peptide
    kinds = [
        ("identified consensus features", has_peptide.sum(), EVIDENCE[::-1]),
        ("unidentified consensus features", (~has_peptide).sum(), ("unidentified",)),
    ]
    plots = []
    for label, total, names in kinds:
        if total and len(results.runs) > 1:
            counts = {name: results.of_runs(name) for name in names}
            counts["missing"] = total - sum(counts.values())
            rate = results.of_runs("false_transfer_rate")
            plots.append({"label": label, "counts": counts, "false_transfer_rate": rate})
    return plots


def variation(results: Results) -> list[Plot]:
    """For each kind of abundance, a box of CVs for each sample that has replicates."""
    matrices = measured_abundances(results.study, results.consensus, *results.abundances.values())
    plots = []
    for kind, measured in matrices.items():
        label = {"unidentified_ion": "unidentified features"}.get(kind, f"{kind}s")
        cvs = by_sample(measured, results.study, coefficients_of_variation)
        samples = np.flatnonzero(~np.isnan(cvs).all(axis=0))
        if len(samples):
            boxes = np.nanquantile(cvs[:, samples], BOX, axis=0)
            plots.append({"label": label, "samples": samples.tolist(), "boxes": list(boxes)})
    return plots
