import logging
import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

import pyarrow as pa

from isoflow.cli import detecting, options
from isoflow.core.errors import FileError, IsoflowError
from isoflow.core.threads import thread_count
from isoflow.detectors.choice import DetectorChoice
from isoflow.detectors.run import detect_in_run
from isoflow.export.features import feature_writer
from isoflow.spectra.features import FEATURES
from isoflow.spectra.formats.names import run_name

log = logging.getLogger(__name__)

FORMATS = ("tsv", "parquet", "featureXML")
UNKNOWN = "not measurable"


def configure(parser: ArgumentParser) -> None:
    summary = "mzML, mzMLb, mzXML, .ms1, Bruker .d or Thermo .raw; others go through msconvert"
    parser.add_argument("runs", type=Path, nargs="+", metavar="RUN", help=summary)
    summary = "one run's table (.tsv, .parquet or .featureXML), or a folder for RUN.features.FORMAT"
    options.add_output(parser, summary)
    summary = "of the tables in a folder (default: tsv)"
    parser.add_argument("--format", choices=FORMATS, help=summary)
    detecting.add_detector(parser)
    options.add_threads(parser)
    options.add_reader(parser)


def run(args: Namespace) -> None:
    outputs = _outputs(args.runs, args.output, args.format)
    threads = thread_count(args.threads)
    write, failed = feature_writer(outputs[0], threads), []
    choice = DetectorChoice(args.detector, args.weights, args.device, threads)
    settings = threads, True, args.force_msconvert, args.accept_vendor_licenses
    for done, (path, output) in enumerate(zip(args.runs, outputs, strict=True)):
        try:
            features = detect_in_run(path, choice, *settings, runs_left=len(outputs) - done)
            write(features, output)
            _describe(features, path, output)
            del features
        except IsoflowError as error:
            if len(outputs) == 1:
                raise
            log.error("error: %s", error)
            failed.append(str(path))
    if failed:
        raise IsoflowError(f"{len(failed)} of {len(outputs)} runs failed: {', '.join(failed)}.")


def _outputs(runs: list[Path], output: Path, kind: str | None) -> list[Path]:
    is_table = output.suffix[1:].lower() in map(str.lower, FORMATS)
    is_folder = not is_table and (len(runs) > 1 or kind or output.is_dir() or not output.suffix)
    if not is_folder:
        if len(runs) > 1:
            raise FileError(output, f"it names one table, for {len(runs)} runs", "Name a folder")
        if kind and output.suffix[1:].lower() != kind.lower():
            raise FileError(output, f"its suffix is not that of {kind}", "Leave out --format")
        return [output]
    named: dict[str, Path] = {}
    for path in runs:
        if (name := run_name(path).casefold()) in named:
            cause = f"its table would replace that of {named[name]}"
            raise FileError(path, cause, "Give runs of one name in separate commands and folders")
        named[name] = path
    return [output / f"{run_name(path)}.features.{kind or FORMATS[0]}" for path in runs]


def _describe(features: pa.Table, path: Path, output: Path) -> None:
    statistics = FEATURES.metadata(features)
    precision = f"{statistics.precision_ppm:.1f} ppm"
    width = f"{60 * statistics.peak_width_min:.1f} s ({statistics.peak_width_scans:.1f} scans)"
    log.info(
        f"{path}: {statistics.scans:,} MS1 scans, "
        f"mass precision {UNKNOWN if math.isnan(statistics.precision_ppm) else precision}, "
        f"peak width {UNKNOWN if statistics.is_width_assumed else width}, "
        f"noise level {statistics.noise:,.0f}"
    )
    log.info(f"{output}: {len(features):,} features")
