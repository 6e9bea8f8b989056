"""The study's false discovery rates, as plots and as sentences of the methods."""

from collections.abc import Iterator, Sequence

import numpy as np

from isoflow.identify.fdr.levels import (
    DECOYS,
    PEPTIDE,
    PROTEIN,
    PSM,
    UNFILTERED,
    Level,
    at_most,
    percent,
)
from isoflow.report.payload import Plot

COMPETITIONS = {
    PSM: "target-decoy competition over all runs",
    PEPTIDE: "picked target-decoy competition over all runs",
    PROTEIN: "picked target-decoy competition on each group's best unique peptide",
}


def score_plots(levels: Sequence[Level]) -> list[Plot]:
    return [
        {
            "id": f"scores-{number}",
            "level": level.level,
            "score_name": level.score_name,
            "lowest_score": level.lowest_score,
            "edges": np.array(level.bin_edges),
            "targets": np.array(level.target_counts),
            "decoys": np.array(level.decoy_counts),
        }
        for number, level in enumerate(levels)
        if level.bin_edges
    ]


def fdr_sentences(levels: Sequence[Level]) -> Iterator[str]:
    for level in levels:
        subject = f"{level.level[0].upper()}{level.level[1:]}s"
        if level.accepted and level.threshold >= 1:
            yield f"{subject} were kept {UNFILTERED}."
        elif level.accepted and level.estimated_from:
            means = (COMPETITIONS[level.level] if s == DECOYS else s for s in level.estimated_from)
            outcome = f"filtered to a false discovery rate (FDR) of {percent(level.threshold)}"
            if not level.is_resolved:
                outcome = (
                    f"too few to resolve an FDR of {percent(level.threshold)}, and the best were "
                    f"kept {at_most(level.bound)}"
                )
            yield f"{subject} were {outcome}, estimated by {' and by '.join(means)}."
        if level.without_q and level.level != PSM:
            which = f"{level.without_q:,} " if level.estimated_from else ""
            yield f"The FDR of {which}{level.level}s was not controlled."
    if any(DECOYS in level.estimated_from for level in levels):
        yield "With decoys, the FDR was estimated as (decoys + 1) / targets."
