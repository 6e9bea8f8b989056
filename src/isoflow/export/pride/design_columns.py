"""A study's design in the columns of SDRF, so that `design.sdrf` reads it back."""

from collections import Counter
from collections.abc import Sequence

from isoflow.design import sdrf
from isoflow.design.sdrf.values import NOT_AVAILABLE, Annotations
from isoflow.design.study import SAMPLE, Run, Study
from isoflow.export.provenance.origin import file_name
from isoflow.spectra.formats.names import run_name

SPIKE, INDIVIDUAL = "characteristics[spiked compound]", "characteristics[individual]"
SAMPLE_TYPE, BATCH = "characteristics[sample type]", "comment[batch]"
BIOLOGICAL_REPLICATE = "characteristics[biological replicate]"
# Further columns that would change the design if a sheet of ours passed them on.
ALSO_READ = ("factor value[", "characteristics[batch]", "comment[sample preparation batch]")


def data_file(run: Run) -> str:
    """The run's file as it is submitted. PRIDE has no folders, so namesakes take the run's name."""
    name = file_name(run.spectra)
    return run.name + name.name.removeprefix(run_name(name))


def design_cells(study: Study) -> list[Annotations]:
    """Each run's design, together with the other cells that its sheet has for an SDRF."""
    given = [study.annotations.get(run.key, {}) for run in study.runs]
    if not study.is_from_sdrf:
        own = (SPIKE, INDIVIDUAL, SAMPLE_TYPE, BATCH, BIOLOGICAL_REPLICATE, *ALSO_READ)
        given = [
            {name: cells for name, cells in row.items() if not name.startswith(own)}
            | _terms(study, run)
            for run, row in zip(study.runs, given, strict=True)
        ]
    rows, biological, technical = [], _biological_replicates(study), _technical_replicates(study)
    fractions = dict(zip(study.fractions, _numbers(study.fractions), strict=True))
    for run, row in zip(study.runs, given, strict=True):
        numbers = {
            "comment[technical replicate]": [technical[run.key]],
            "comment[fraction identifier]": [fractions.get(run.fraction, "1")],
        }
        if not run.fraction:
            numbers["comment[fractionation method]"] = [sdrf.NO_FRACTIONATION]
        rows.append({BIOLOGICAL_REPLICATE: [biological[run.sample]]} | row | numbers)
    return rows


def _terms(study: Study, run: Run) -> Annotations:
    has_roles = any(other.role != SAMPLE for other in study.runs)
    amount = "" if run.concentration is None else _plain(run.concentration)
    cells = {
        "characteristics[condition]": run.condition,
        SAMPLE_TYPE: sdrf.SAMPLE_TYPES[run.role] * has_roles,
        SPIKE: amount and f"CT={NOT_AVAILABLE};QY={amount}",
        INDIVIDUAL: run.subject,
        BATCH: run.batch,
        "factor value[condition]": run.condition,
    }
    covariates = {_heading(name): [_plain(value)] for name, value in run.covariates.items()}
    return covariates | {name: [cell] for name, cell in cells.items() if cell}


def _heading(covariate: str) -> str:
    return (covariate if "[" in covariate else f"characteristics[{covariate}]").replace("_", " ")


def _plain(value: str | float) -> str:
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")


def _biological_replicates(study: Study) -> dict[str, str]:
    """By sample, its number among those that were treated alike."""
    counts, numbers = Counter[tuple[object, ...]](), {}
    for sample, run in study.samples.items():
        counts[alike := (run.role, run.condition, run.concentration)] += 1
        numbers[sample] = str(counts[alike])
    return numbers


def _technical_replicates(study: Study) -> dict[str, str]:
    """By key, the number of each run's measurement within its sample."""
    by_sample: dict[str, list[list[Run]]] = {}
    for runs in study.measurement_runs:
        by_sample.setdefault(runs[0].sample, []).append(runs)
    numbers: dict[str, str] = {}
    for measurements in by_sample.values():
        labels = [runs[0].replicate for runs in measurements]
        for runs, number in zip(measurements, _numbers(labels), strict=True):
            numbers |= {run.key: number for run in runs}
    return numbers


def _numbers(labels: Sequence[str]) -> Sequence[str]:
    """SDRF counts from 1, so labels that do not are replaced by their places."""
    numbers = {int(label) for label in labels if label.isascii() and label.isdecimal()} - {0}
    return labels if len(numbers) == len(labels) else [str(n + 1) for n in range(len(labels))]
