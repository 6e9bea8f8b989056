"""m/z and 1/K0 by a timsTOF file's own calibration.

The acquisition range, from which open readers estimate them, is off by hundreds of ppm.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.spectra.spectrum import UnsupportedError

Record = Mapping[str, Any]

MZ_MODELS, MOBILITY_MODEL = (1, 2), 2
NEWTON_STEPS = 3
USE_MSCONVERT = "Convert it with ProteoWizard's vendor reader and --combineIonMobilitySpectra"


def check_models(mz: Record, mobility: Record) -> None:
    """Refuse any calibration model that was not checked against Bruker's library."""
    if mz["ModelType"] not in MZ_MODELS:
        cause = f"has an m/z calibration that isoflow does not know (model {mz['ModelType']})"
        raise UnsupportedError(cause, USE_MSCONVERT)
    if mobility["ModelType"] != MOBILITY_MODEL:
        cause = f"has a mobility calibration of an unknown model ({mobility['ModelType']})"
        raise UnsupportedError(cause, USE_MSCONVERT)


def mz_of(index: IntArray, model: Record, frame: Record) -> FloatArray:
    """The flight time is C0 + b √m + C2 m, where b follows the temperatures.

    Model 1 adds C3 √m³ to that, and has m = m/z + C4. Model 2 corrects m by a polynomial.
    """
    drift_ppm = sum(model[f"dC{n}"] * (model[f"T{n}"] - frame[f"T{n}"]) for n in (1, 2))
    b = np.sqrt(1e12 / (model["C1"] * (1 + drift_ppm / 1e6)))
    terms = (float(model[name]) for name in ("DigitizerTimebase", "DigitizerDelay", "C0", "C2"))
    tof, root = _solve_quadratic(index, b, *terms)
    if model["ModelType"] == 2:
        return np.asarray(root**2 - _correction(root**2, model))
    curve = Polynomial([0, b, model["C2"], model["C3"]])
    for _ in range(NEWTON_STEPS if model["C3"] else 0):
        root -= (curve(root) - tof) / curve.deriv()(root)
    return np.asarray(np.subtract(np.square(root, out=root), model["C4"], out=root))


@compiled
def _solve_quadratic(
    index: IntArray, b: float, timebase: float, delay: float, c0: float, c2: float
) -> tuple[FloatArray, FloatArray]:
    """The flight times less C0, and √m."""
    tof, root = np.empty(len(index)), np.empty(len(index))
    for n in range(len(index)):
        tof[n] = index[n] * timebase + delay - c0
        root[n] = 2 * tof[n] / (b + np.sqrt(b**2 + 4 * c2 * tof[n]))
    return tof, root


def _correction(mz: FloatArray, model: Record) -> FloatArray:
    """Model 2's polynomial of C7 terms from C8 on. It holds from m/z C5 to C6, then fades."""
    coefficients = [model[f"C{8 + power}"] for power in range(int(model["C7"]))]
    inside = mz.clip(model["C5"], model["C6"])
    return np.asarray(Polynomial(coefficients or [0])(inside) * np.exp(-((mz - inside) ** 2)))


def inverse_mobility_of(scan: IntArray | FloatArray, model: Record) -> FloatArray:
    ramp = (model["C3"] - model["C2"]) / model["C1"]
    voltage = model["C2"] + ramp * (scan - model["C0"] - model["C4"])
    return np.asarray(1 / (model["C6"] + model["C7"] / voltage))
