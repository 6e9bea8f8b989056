from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.core.errors import FileError, IsoflowError
from isoflow.export.dinosaur import write_dinosaur
from isoflow.export.features import read_features, write_features
from isoflow.identify.imported.results import import_psms
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.precursors.isolation import with_precursors
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.search.peak_list import feature_spectra
from isoflow.spectra.formats.mgf import write_mgf

SUFFIXES = {"dinosaur": ".tsv", "featurexml": ".featurexml", "mgf": ".mgf", "tsv": ".tsv"}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("features", type=Path, metavar="FEATURES", help=".parquet or .tsv")
    options.add_output(parser, "a .featureXML, .dinosaur.tsv, .tsv or .mgf file")
    parser.add_argument("--format", choices=SUFFIXES, help="default: as the name of OUT ends")
    mgf = parser.add_argument_group("for MGF, with a spectrum for each feature of each MS/MS scan")
    mgf.add_argument("--spectra", type=Path, metavar="RUN", help="the run of these features")
    options.add_vendor_licenses(parser)
    summary = "search results to recalibrate m/z on"
    mgf.add_argument("--psms", type=Path, metavar="FILE", help=summary)


def run(args: Namespace) -> None:
    name = args.output.name.lower()
    named = (kind for kind in SUFFIXES if name.endswith((f".{kind}", f".{kind}.tsv")))
    kind = args.format or next(named, "tsv")
    inputs = list(filter(None, [args.features, args.spectra, args.psms]))
    options.check_output(args.output, SUFFIXES[kind], inputs)
    if kind == "mgf":
        _write_peak_list(args)
    elif len(inputs) > 1:
        raise IsoflowError("--spectra and --psms are only for MGF. Name the output NAME.mgf.")
    else:
        write = write_dinosaur if kind == "dinosaur" else write_features
        write(read_features(args.features), args.output)


def _write_peak_list(args: Namespace) -> None:
    if not args.spectra:
        raise IsoflowError("An MGF holds the run's MS/MS spectra. Give the run as --spectra.")
    features = read_features(args.features)
    searched = SearchedRun.read(args.spectra, args.accept_vendor_licenses)
    msms = with_precursors(searched.msms)
    if not len(msms):
        cause = "it has no MS/MS spectra with a precursor"
        raise FileError(args.spectra, cause, "Give a run with them")
    psms = import_psms(args.psms, Confidence(), searched) if args.psms else None
    write_mgf(feature_spectra(msms, features, psms), args.output)
