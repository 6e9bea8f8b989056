"""Where in a chromatogram a template fits best, and how wide it is there."""

import numpy as np

from isoflow.core.arrays import FloatArray
from isoflow.core.compiled import compiled
from isoflow.quantify.extraction.chromatograms import APEX_REACH
from isoflow.quantify.extraction.templates import Templates, height_at

MAX_SHIFTS = 40  # on either side
STRETCH_STEP, STRETCH_PENALTY = 1.27, 0.017


@compiled
def best_placement(
    profile: FloatArray,
    rt: FloatArray,
    apex: float,
    sigma: float,
    penalty: float,
    templates: Templates,
    row: int,
) -> tuple[float, float]:
    """The shift from `apex` and the stretch. A shift of `sigma` costs `penalty` in ln(overlap)."""
    fine = min(sigma / 3, (templates.end[row] - templates.start[row]) / 16)
    steps = min(int(APEX_REACH * sigma / fine), MAX_SHIFTS)
    step, best, found = APEX_REACH * sigma / steps, -np.inf, (0.0, 1.0)
    for stretches in (0, 2):  # the shift alone, and then both around it
        centre = found[0]
        for power in range(-stretches, stretches + 1):
            for n in range(-steps, steps + 1):
                shift, stretch, product, norm = centre + n * step, STRETCH_STEP**power, 1e-30, 0.1
                for scan in range(len(rt)):
                    height = height_at(templates, row, (rt[scan] - apex - shift) / stretch)
                    product, norm = product + height * profile[scan], norm + height**2
                cost = penalty * (shift / sigma) ** 2 + STRETCH_PENALTY * power**2
                value = np.log(product / np.sqrt(norm)) - cost
                if value > best:
                    best, found = value, (shift, stretch)
        steps, step = 2, step / 2
    return found
