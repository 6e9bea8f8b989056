"""What a check has to say, and how grave that is."""

from enum import IntEnum, auto
from typing import NamedTuple


class Severity(IntEnum):
    """The ranks of remarks, from the gravest on."""

    SETTING = auto()  # a wrong one may be the cause of all the others
    MISSING = auto()  # a run failed, or gave no features or no identifications
    MISLEADING = auto()  # as an outlier or an uncontrolled FDR makes the results
    QUALITY = auto()  # the results hold, but are less precise or complete
    HANDLED = auto()  # isoflow has made up for it
    NOTE = auto()  # it is as it should be, though it may not look so


class Remark(NamedTuple):
    text: str
    severity: Severity = Severity.QUALITY
    size: float = 0.0  # among runs with the same remark, the largest is the worst
