from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.core.files import work_file
from isoflow.export.dinosaur import write_dinosaur
from isoflow.export.features import write_features
from isoflow.spectra.features import FEATURES


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")


def run(args: Namespace) -> None:
    features = FEATURES.read(work_file(args.key, "features"))
    write_features(features, f"{args.key}.featureXML")
    write_dinosaur(features, Path(f"{args.key}.dinosaur.tsv"))
