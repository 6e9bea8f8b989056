"""Work on one of a task's several runs or tiles, whose failure must not cost the others."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

log = logging.getLogger(__name__)


@contextmanager
def passed_over_on_failure(item: Path, batch_size: int) -> Iterator[None]:
    """The pipeline tries such an item again in a task of its own, which then names the fault."""
    try:
        yield
    except Exception as error:
        if batch_size == 1 or isinstance(error, MemoryError):
            raise
        log.warning("%s is passed over, for the pipeline to try alone: %s", item, error)
