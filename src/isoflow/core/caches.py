"""Where to keep what is costly to make again."""

import os
import tempfile
from pathlib import Path


def user_cache() -> Path | None:
    """isoflow's folder in the user's cache, or None for a user without a home."""
    root = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return root / "isoflow" if root.is_absolute() else None


def is_writable(folder: Path) -> bool:
    """Whether files can be made in the folder, which is created if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
