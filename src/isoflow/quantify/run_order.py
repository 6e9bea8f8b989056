"""The order in which a study's runs were measured."""

from collections.abc import Sequence

import numpy as np

from isoflow.core.arrays import IntArray


def are_timed(acquired: Sequence[object]) -> bool:
    """Whether each run has a distinct start time. Copied or simulated runs may share one."""
    return all(isinstance(time, str) for time in acquired) and len(set(acquired)) == len(acquired)


def run_order(acquired: Sequence[str | None]) -> IntArray:
    """Each run's place, from 1: by its time in ISO format if all have one, or by the sheet."""
    keys = np.array(acquired, str) if are_timed(acquired) else np.arange(len(acquired))
    return np.asarray(np.argsort(np.argsort(keys)) + 1)
