import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import options
from isoflow.core.tables import notes_of
from isoflow.detectors.run import detect_features
from isoflow.export.features import feature_writer

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    summary = "mzML, mzMLb, mzXML, .ms1, Bruker .d or Thermo .raw; others go through msconvert"
    parser.add_argument("run", type=Path, metavar="RUN", help=summary)
    options.add_output(parser, "the feature table: .tsv, .parquet or .featureXML")
    options.add_detector(parser)
    options.add_threads(parser)
    options.add_force_msconvert(parser)
    options.add_vendor_licenses(parser)


def run(args: Namespace) -> None:
    write = feature_writer(args.output)
    features = detect_features(
        args.run,
        detector=args.detector,
        weights=args.weights,
        device=args.device,
        threads=args.threads,
        force_msconvert=args.force_msconvert,
        progress=True,
        accept_vendor_licenses=args.accept_vendor_licenses,
    )
    write(features, args.output)
    statistics = notes_of(features)
    log.info(
        f"{args.run}: {statistics['scans']:,} MS1 scans, "
        f"mass precision {statistics['precision_ppm']:.1f} ppm, "
        f"peak width {60 * statistics['peak_width_min']:.1f} s "
        f"({statistics['peak_width_scans']:.1f} scans), "
        f"noise level {statistics['noise']:,.0f}"
    )
    log.info(f"{args.output}: {len(features):,} features")
