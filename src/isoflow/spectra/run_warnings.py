"""Keeping the warnings that reading a run logs, so that they reach its tables and the report."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.thread = threading.get_ident()
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self.thread and isinstance(record.args, tuple):
            text = str(record.msg).removeprefix("%s: ") % record.args[1:]  # without the path
            self.warnings.append(f"{text[0].upper()}{text[1:]}.")
        if not logging.getLogger("isoflow").hasHandlers() and logging.lastResort:
            logging.lastResort.handle(record)  # as it would have without this handler


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that gathers, as sentences, the warnings that this thread's reading logs."""
    logger, collector = logging.getLogger(__package__), _Collector()
    logger.addHandler(collector)
    try:
        yield collector.warnings
    finally:
        logger.removeHandler(collector)
