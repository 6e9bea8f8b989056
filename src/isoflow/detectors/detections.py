"""The formats in which IsoDetecting hands a tile's findings to IsoGrouping."""

from dataclasses import dataclass

import pyarrow as pa

from isoflow.core.tables import FLOAT32, FLOAT64, INT8, INT32, table_format


@dataclass(frozen=True)
class DetectionMetadata:
    map: int  # the place of the tile's map in its file
    low: float  # the tile's lowest m/z, by which tiles are put in order


_TRACE = {
    "mz": (FLOAT64, "the m/z of a mass trace"),
    "first": (INT32, "its first scan"),
    "apex": (INT32, "the scan of its highest point"),
    "last": (INT32, "its last scan"),
    "height": (FLOAT32, "its intensity at the apex"),
    "mobility": (FLOAT32, "its 1/K0 in V·s/cm², or 0 without ion mobility"),
    "mobility_spread": (FLOAT32, "the standard deviation of that"),
}
# The detections of lattice have a row for each mass trace and each charge that it may have. Each
# part holds a strip's targets by m/z, and then its decoys. A card adds its envelope hypotheses.
ANCHORS = table_format(
    "anchor",
    DetectionMetadata,
    **_TRACE,
    width=(FLOAT32, "its area over its height, in scans"),
    n_points=(INT32, "its number of peaks"),
    crowd=(FLOAT32, "how many other traces lie near it"),
    tallest_near=(FLOAT32, "the height of the tallest of those"),
    tallest_close=(FLOAT32, "the same among those so close that it may be their side lobe"),
    charge=(INT32, "the charge that is proposed"),
    p_mono=(FLOAT32, "the probability that it is a monoisotope of that charge"),
    p_second=(FLOAT32, "the probability that it is a second isotope"),
    p_later=(FLOAT32, "the probability that it is a later isotope"),
    p_rival=(FLOAT32, "the probability of its likeliest other charge"),
    is_decoy=(INT8, "1 if it was found at the decoys' spacing of isotopes"),
)
# The published detectors have a row for each trace, and average a few scans into an image's row.
BINNED_TRACES = table_format(
    "trail",
    DetectionMetadata,
    **_TRACE,
    row=(INT32, "its first row"),
    apex_row=(INT32, "the row of its highest point"),
    faintest=(FLOAT32, "the intensity of its lowest peak"),
    cell_intensity=(pa.large_list(FLOAT32), "its mean intensity in each row"),
    cell_brightness=(pa.large_list(FLOAT32), "the same on the logarithmic scale of the networks"),
    verdict=(pa.large_list(FLOAT32), "the outputs of the detector's network"),
)
