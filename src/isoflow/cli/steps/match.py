from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.core.files import work_file
from isoflow.core.table_parts import PartReader
from isoflow.core.tables import write_parquet
from isoflow.identify.precursors.coisolation import coisolated_features
from isoflow.identify.precursors.matching import match_psms
from isoflow.identify.psms.tables import MATCHES, PSMS, confident_targets
from isoflow.identify.sites.localisation import localise
from isoflow.spectra.features import FEATURES
from isoflow.spectra.msms import FRAGMENT_COLUMNS, MSMS
from isoflow.tabular.tsv import write_tsv


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("psms", type=Path, nargs="?")


def run(args: Namespace) -> None:
    features = FEATURES.read(work_file(args.key, "features"))
    msms = MSMS.read(work_file(args.key, "msms"), without=FRAGMENT_COLUMNS)
    matches = MATCHES.empty()
    if args.psms:
        matches = match_psms(PSMS.read(args.psms), features, msms)
        matches = localise(matches, PartReader(MSMS, work_file(args.key, "msms")))
        write_parquet(matches, work_file(args.key, "hits"))
    coisolated = coisolated_features(msms, features, confident_targets(matches))
    write_tsv(coisolated, Path(f"{args.key}.coisolated.tsv"))
