from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.core.files import work_file
from isoflow.design.study import Study
from isoflow.export.identifications import write_identifications, write_psms, write_sites
from isoflow.identify.fdr.kinds import gain_sentence
from isoflow.identify.fdr.levels import summary_line
from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.identify.psms.tables import MATCHES
from isoflow.identify.sites.evidence import SiteEvidence
from isoflow.identify.sites.flr import control_flr
from isoflow.identify.sites.tables import SITE_FLR
from isoflow.peptides.proteins.database import Database


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path)
    options.add_database(parser)
    parser.add_argument("--fdr", type=options.fraction, default=Thresholds.psm)
    parser.add_argument("--peptide-fdr", type=options.fraction_or_one, default=Thresholds.peptide)
    parser.add_argument("--protein-fdr", type=options.fraction_or_one, default=Thresholds.protein)
    parser.add_argument("--site-flr", type=options.fraction_or_one, default=SITE_FLR)


def run(args: Namespace) -> None:
    keys = [run.key for run in Study.load(args.study).runs]
    database = Database.read(args.fasta, args.contaminants)
    found = control_fdr(
        lambda: (MATCHES.read_if_present(work_file(key, "hits")) for key in keys),
        database,
        Thresholds(args.fdr, args.peptide_fdr, args.protein_fdr),
    )
    write_identifications(found, Path())
    identified = [key for key in keys if work_file(key, "hits").exists()]
    evidence = SiteEvidence()
    for key, hits in zip(keys, found.runs, strict=True):
        evidence.add(hits)
        if key in identified:
            write_psms(hits, key, Path())
    write_sites(control_flr(evidence, found.identifications, database, args.site_flr), Path())
    if identified:
        print(f"{summary_line(found.levels)}.")
    if found.kinds:
        print(f"{gain_sentence(found.kinds)}.")
