"""Short labels for long names, such as an instrument gives its runs."""

import re
from collections.abc import Sequence

SHORT_ENOUGH = 14  # characters


def distinct_labels(names: Sequence[str]) -> list[str]:
    """Long names without the words that all of them have, if what is left still tells them apart.

    20240312_QE2_HeLa_WT_1 and 20240312_QE2_HeLa_KO_1 become WT and KO.
    """
    if len(set(names)) < 2 or max(map(len, names)) <= SHORT_ENOUGH:
        return list(names)
    words = [re.split(r"[_\s]+|(?<=\w\w)-(?=\w)", name) for name in names]
    shared = set(words[0]).intersection(*words)
    labels = ["_".join(word for word in own if word not in shared) for own in words]
    return labels if all(labels) and len(set(labels)) == len(set(names)) else list(names)
