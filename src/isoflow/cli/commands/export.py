from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.export.dinosaur import write_dinosaur
from isoflow.export.features import read_features, write_features

SUFFIXES = {"dinosaur": ".tsv", "featurexml": ".featurexml", "tsv": ".tsv"}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("features", type=Path, metavar="FEATURES", help=".parquet or .tsv")
    options.add_output(parser, "a .featureXML, .dinosaur.tsv or .tsv file")
    parser.add_argument("--format", choices=SUFFIXES, help="default: as the name of OUT ends")


def run(args: Namespace) -> None:
    name = args.output.name.lower()
    named = (kind for kind in SUFFIXES if name.endswith((f".{kind}", f".{kind}.tsv")))
    kind = args.format or next(named, "tsv")
    options.check_output(args.output, SUFFIXES[kind], [args.features])
    write = write_dinosaur if kind == "dinosaur" else write_features
    write(read_features(args.features), args.output)
