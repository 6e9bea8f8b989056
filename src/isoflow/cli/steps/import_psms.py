from argparse import ArgumentParser, Namespace
from pathlib import Path

import pyarrow as pa

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.core.files import write_text
from isoflow.core.tables import FRAGMENT_COLUMNS, MSMS, notes_of, write_parquet
from isoflow.identify.imported.results import SearchedRun, import_hits
from isoflow.identify.psms.hits import are_confident_targets


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("results", type=Path)
    options.add_confidence(parser)


def run(args: Namespace) -> None:
    msms = MSMS.read(work_file(args.key, "msms"), without=FRAGMENT_COLUMNS)
    psms = import_hits(args.results, options.confidence(args), SearchedRun.from_msms(msms))
    store_psms(psms, args.key)


def store_psms(hits: pa.Table, key: str) -> None:
    """The table, and for the pipeline's log how it came about."""
    notes, count = notes_of(hits), are_confident_targets(hits).sum()
    sentences = [f"{count:,} PSMs ({notes['rule']})", notes.get("search")]
    if "fdr_bound" in notes:
        sentences.append("Alone, it has too few PSMs to resolve that FDR")
    write_parquet(hits, path := work_file(key, "psms"))
    write_text(path.with_suffix(".txt"), ". ".join(filter(None, sentences)) + ".")
