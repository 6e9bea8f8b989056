"""Undoing mzMLb's delta and linear prediction, which store each number as a residual."""

from isoflow.core.arrays import FloatArray
from isoflow.core.compiled import compiled


@compiled
def undo_prediction(stored: FloatArray, is_linear: bool) -> FloatArray:
    """The original values, summed in the stored precision, whose roundings the writer assumed."""
    values = stored.copy()
    for i in range(2, len(values)):
        if is_linear:
            values[i] = values[i] + (values[i - 1] + values[i - 1]) - values[i - 2] - values[1]
        else:
            values[i] = values[i] + values[i - 1] - values[0]
    return values
