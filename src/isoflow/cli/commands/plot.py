import logging
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.cli import detecting, options
from isoflow.core.columns import optional_column
from isoflow.core.errors import FileError, IsoflowError
from isoflow.core.files import write_text
from isoflow.core.threads import thread_count
from isoflow.detectors.choice import DetectorChoice
from isoflow.detectors.run import detect_in_map, join_voltages
from isoflow.export.features import read_features
from isoflow.report.lookup import Lookup
from isoflow.report.page import render_page
from isoflow.report.sections.region import Piece, Region
from isoflow.spectra.formats.names import run_name
from isoflow.spectra.map_building import build_maps
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.reader import read_spectra

log = logging.getLogger(__name__)

PICTURES = (".png", ".svg", ".pdf")
# The most peaks and features of a panel. A browser draws each peak as an element of its own.
PICTURE_LIMITS, PAGE_LIMITS = (300_000, 20_000), (20_000, 3000)
TIME_ROUNDING = 0.01  # minutes
PICTURED_PEPTIDES, PICTURED_PANELS = 3, 200


def configure(parser: ArgumentParser) -> None:
    summary = "any run that `detect` reads, or the pipeline's --outdir"
    parser.add_argument("run", type=Path, metavar="RUN|RESULTS", help=summary)
    wanted = parser.add_mutually_exclusive_group()
    wanted.add_argument("--protein", help="of RESULTS: an accession, an entry name or a gene")
    wanted.add_argument("--peptide", help="of RESULTS: a sequence, with /2 after it for one charge")
    options.add_output(parser, "the plot: .png, .svg, .pdf or .html")
    summary = "the run's features, as .tsv or .parquet (default: detect them)"
    parser.add_argument("--features", type=Path, metavar="TABLE", help=summary)
    add_span = partial(parser.add_argument, nargs=2, type=options.non_negative)
    add_span("--mz", metavar=("LOW", "HIGH"), help="default: all")
    add_span("--rt", metavar=("FROM", "TO"), help="in minutes (default: all)")
    detecting.add_detector(parser)
    options.add_threads(parser)
    options.add_reader(parser)


def run(args: Namespace) -> None:
    if args.protein or args.peptide:
        _plot_evidence(args)
    elif (args.run / "quant").is_dir():
        raise FileError(args.run, "it is a results folder", "Name a --protein or a --peptide")
    else:
        _plot_region(args)


def _plot_evidence(args: Namespace) -> None:
    if args.mz or args.rt or args.features:
        raise IsoflowError("--mz, --rt and --features are for a run. Leave them out.")
    is_page, results = _is_page(args.output), Lookup.read(args.run)
    found = results.protein(args.protein) if args.protein else results.peptide(args.peptide)
    if is_page:
        plots, limit = found.page_plots(), len(found.peptides)
        write_text(args.output, render_page("evidence.html.jinja", ["evidence.js"], plots))
    else:
        from isoflow.report.figures.evidence import write_evidence

        runs = [run.name for run in found.proteins.study.runs]
        limit = max(min(PICTURED_PEPTIDES, PICTURED_PANELS // len(runs)), 1)
        write_evidence(found.title, found.profile(), found.evidence_plots(limit), runs, args.output)
    rest = f", with the evidence of {limit} of its {len(found.peptides)} peptides; a page has all"
    log.info(f"{args.output}: {found.title}{rest * (limit < len(found.peptides))}")


def _plot_region(args: Namespace) -> None:
    for flag, span in {"--mz": args.mz, "--rt": args.rt}.items():
        if span and span[0] >= span[1]:
            fault = "empty" if span[0] == span[1] else "reversed"
            typed = f"{flag} {span[0]:g} {span[1]:g}"
            raise IsoflowError(f"{typed} is {fault}. Give a lower value, then a higher one.")
    is_page = _is_page(args.output)
    features = read_features(args.features) if args.features else None
    settings = args.force_msconvert, 1, args.accept_vendor_licenses
    maps = build_maps(args.run, list(read_spectra(args.run, {1}, *settings, keep_empty_ms1=True)))
    whole = _extent(maps)
    region = Region(args.mz or whole.mz, args.rt or whole.rt)
    if not any(_has_peaks(peaks, region) for peaks in maps):
        remedy = f"Choose a region within {_described(whole)}"
        raise FileError(args.run, f"it has no peaks at {_described(region)}", remedy)
    if features is None:
        threads = thread_count(args.threads)
        choice = DetectorChoice(args.detector, args.weights, args.device, threads)
        choice.expect(sum(peaks.n_peaks for peaks in maps))
        detector = choice.detector()
        features = join_voltages([detect_in_map(peaks, detector, threads) for peaks in maps])
    else:
        _check_belonging(args.features, features, maps, whole)
    limits, title = PAGE_LIMITS if is_page else PICTURE_LIMITS, run_name(args.run)
    pieces = [Piece.cut(peaks, features, region, *limits) for peaks in maps]
    if is_page:
        plots = {"map": {"run": title, "pieces": [piece.plot({}) for piece in pieces]}}
        write_text(args.output, render_page("map.html.jinja", ["map.js"], plots))
    else:
        from isoflow.report.figures.region import write_picture

        write_picture(pieces, title, args.output)
    for piece in pieces:
        log.info(": ".join(filter(None, [str(args.output), piece.voltage, piece.caption])))


def _is_page(path: Path) -> bool:
    """Whether `path` names an HTML page and not a picture. Refuses what cannot be written."""
    if path.suffix.lower() == ".html":
        return True
    if path.suffix.lower() not in PICTURES:
        remedy = "End its name in .png, .svg, .pdf or .html"
        raise FileError(path, "its suffix names no format for plots", remedy)
    return False


def _extent(maps: Sequence[PeakMap]) -> Region:
    mz = [end for peaks in maps if len(peaks.mz) for end in (peaks.mz.min(), peaks.mz.max())]
    rt = np.concatenate([peaks.rt for peaks in maps])
    last = max(rt.max(), rt.min() + TIME_ROUNDING)
    return Region((np.floor(min(mz)), np.floor(max(mz)) + 1), (rt.min(), last))


def _has_peaks(peaks: PeakMap, region: Region) -> bool:
    in_scans = np.diff(peaks.strip(*region.mz).offsets)
    return bool(in_scans[(region.rt[0] <= peaks.rt) & (peaks.rt <= region.rt[1])].any())


def _described(region: Region) -> str:
    return "m/z {:g} to {:g} and {:g} to {:g} min".format(*region.mz, *region.rt)


def _check_belonging(path: Path, features: pa.Table, maps: list[PeakMap], whole: Region) -> None:
    remedy = "Give the table of this run, or leave out --features"
    voltages = np.array([peaks.faims_cv for peaks in maps], float)
    listed = optional_column(features, "faims_cv")
    if not np.isclose(listed[:, None], voltages, equal_nan=True).any(axis=1).all():
        raise FileError(path, "its FAIMS voltages are not those of the run", remedy)
    apex = features["rt_apex"].to_numpy()
    if np.any(abs(apex - apex.clip(*whole.rt)) > TIME_ROUNDING):
        raise FileError(path, "it has features outside the run's time range", remedy)
