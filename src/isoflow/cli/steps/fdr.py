from argparse import ArgumentParser, Namespace
from pathlib import Path

import pyarrow as pa

from isoflow.cli import options
from isoflow.cli.steps import work_file
from isoflow.core.tables import MATCHES
from isoflow.design.study import Study
from isoflow.export.identifications import write_identifications, write_psms
from isoflow.identify.fdr.kinds import gain_sentence
from isoflow.identify.fdr.levels import summary_line
from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.peptides.proteins.database import Database


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path)
    options.add_database(parser)
    parser.add_argument("--fdr", type=options.fraction, default=Thresholds.psm)
    parser.add_argument("--peptide-fdr", type=options.fraction_or_one, default=Thresholds.peptide)
    parser.add_argument("--protein-fdr", type=options.fraction_or_one, default=Thresholds.protein)


def run(args: Namespace) -> None:
    keys = [run.key for run in Study.load(args.study).runs]
    found = control_fdr(
        lambda: (read_matches(key, "hits") for key in keys),
        Database.read(args.fasta, args.contaminants),
        Thresholds(args.fdr, args.peptide_fdr, args.protein_fdr),
    )
    write_identifications(found, Path())
    identified = [key for key in keys if work_file(key, "hits").exists()]
    for key, hits in zip(keys, found.runs, strict=True):
        if key in identified:
            write_psms(hits, key, Path())
    if identified:
        print(f"{summary_line(found.levels)}.")
    if found.kinds:
        print(f"{gain_sentence(found.kinds)}.")


def read_matches(key: str, kind: str) -> pa.Table:
    """Empty for a run that was neither searched nor given identifications."""
    path = work_file(key, kind)
    return MATCHES.read(path) if path.exists() else MATCHES.schema.empty_table()
