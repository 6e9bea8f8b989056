"""Stand-ins for the features that confident PSMs lack.

A stand-in has the number 0, and is linked like any feature. So its PSM is a donor, and competes
for its place with other peptides. Its abundance is left to extraction.
"""

import numpy as np
import pandas as pd

from isoflow.core.arrays import IntArray
from isoflow.quantify.alignment.coordinates import Coordinates, Window, neighbours

LENGTH_IN_WIDTHS = 3.0  # of a peak at half height
# So low that any true feature of the precursor decides where it is expected.
INTENSITY, PROBABILITY = 1e-6, 0.1
SAME_PPM, SAME_INV_K0 = 3.0, 0.03
USUAL_WIDTH = 0.2  # minutes, for features that were read from text


def stand_ins(psms: pd.DataFrame, peak_width: float) -> tuple[pd.DataFrame, IntArray]:
    """The columns of FEATURES that linking needs, and the stand-in of each of the `psms`.

    Those come best first, and have the columns of Coordinates. The PSMs of one peak share a
    stand-in, whatever their peptides. `peak_width` is in minutes.
    """
    width = peak_width if peak_width > 0 else USUAL_WIDTH
    places = Coordinates.of(psms)
    pairs = neighbours(places, places, Window(SAME_PPM, width, SAME_INV_K0))
    leader = np.arange(len(psms))
    np.minimum.at(leader, pairs.wanted, pairs.found)
    leaders, numbers = np.unique(leader, return_inverse=True)
    frame, reach = psms.iloc[leaders], LENGTH_IN_WIDTHS * width / 2
    times = {"rt_apex": frame["rt"], "rt_start": frame["rt"] - reach, "rt_end": frame["rt"] + reach}
    return frame.assign(
        feature_id=0, intensity=INTENSITY, probability=PROBABILITY, **times
    ), numbers
