"""The pipeline's steps, one a module.

Each works in its task's folder, where a run's files are named KEY.KIND.parquet.
"""

from pathlib import Path


def work_file(key: str, kind: str) -> Path:
    return Path(f"{key}.{kind}.parquet")
