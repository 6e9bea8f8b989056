"""The names of batches, subjects, fractions and other categories."""

import re

from isoflow.tabular.text import folded

NOT_GIVEN = ("na", "n/a", "nan", "-")  # or all such samples would pass for one batch or subject


def number_or_name(label: str) -> str:
    """The label with 01, 1 and 1.0 spelled alike, as spreadsheets mix them. NA becomes empty."""
    if folded(label) in NOT_GIVEN:
        return ""
    return re.sub(r"^0*(\d+)(?:[.,]0)?$", r"\1", label)
