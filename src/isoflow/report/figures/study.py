"""The figures of a study, as files."""

import re
import unicodedata
from collections.abc import Container, Iterator, Sequence
from itertools import count
from pathlib import Path

from matplotlib.figure import Figure

from isoflow.core.files import naming_write_faults
from isoflow.report.figures import quality, samples
from isoflow.report.figures.groups import Groups
from isoflow.report.figures.style import paper_style, save
from isoflow.report.figures.volcano import volcanoes
from isoflow.report.payload import Plot
from isoflow.report.results import Results
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections.samples import Grouping

FORMATS = ("pdf", "png")
LONGEST_STEM = 120  # characters


def write_figures(
    results: Results,
    runs: Sequence[RunSummary],
    grouping: Grouping | None,
    ion_currents: Sequence[Plot],
    folder: Path,
) -> None:
    """Write each figure that applies to the study into `folder`, which is made even if none does.

    `runs` are in the order of the sheet, and each of the `ion_currents` names its run.
    """
    with naming_write_faults(folder):
        folder.mkdir(parents=True, exist_ok=True)
    taken: set[str] = set()
    with paper_style():
        for name, figure in draw_figures(results, runs, grouping, ion_currents):
            if figure:
                stem = _file_stem(name, taken)
                taken.add(stem.lower())
                for suffix in FORMATS:
                    save(figure, folder / f"{stem}.{suffix}")


def draw_figures(
    results: Results,
    runs: Sequence[RunSummary],
    grouping: Grouping | None,
    ion_currents: Sequence[Plot],
) -> Iterator[tuple[str, Figure | None]]:
    """Each figure with its name, one at a time, since each holds a canvas of several megabytes."""
    yield from volcanoes(results)
    if grouping:
        groups = Groups.of(results.study)
        yield "pca", samples.principal_components(grouping, groups)
        yield "clustering", samples.clustering(grouping, groups)
    yield "identifications", quality.identifications(results, runs)
    yield "abundances", quality.abundances(results)
    yield "missing_values", quality.missing_values(results)
    yield "cv_replicates", quality.replicate_cvs(results)
    yield "cv_conditions", quality.condition_cvs(results)
    yield "mass_errors", quality.mass_errors(results, runs)
    yield "total_ion_chromatograms", quality.ion_chromatograms(results, ion_currents)


def _file_stem(name: str, taken: Container[str]) -> str:
    """A name that any file system and shell takes. `taken` has the earlier ones in lower case."""
    unaccented = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    stem = re.sub(r"[^A-Za-z0-9+-]+", "_", unaccented)[:LONGEST_STEM].rstrip("_")
    numbered = (stem if number == 1 else f"{stem}.{number}" for number in count(1))
    return next(candidate for candidate in numbered if candidate.lower() not in taken)
