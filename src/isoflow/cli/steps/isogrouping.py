from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import detecting, options
from isoflow.core.files import work_file
from isoflow.core.threads import thread_count
from isoflow.detectors import WITHOUT_TORCH, load_detector
from isoflow.detectors.tiles import group_tiles
from isoflow.export.dinosaur import write_dinosaur
from isoflow.export.features import feature_writer
from isoflow.nn.device import choose_device


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("detections", type=Path, nargs="+")
    detecting.add_detector(parser)
    options.add_threads(parser)


def run(args: Namespace) -> None:
    threads = thread_count(args.threads)
    device = choose_device(args.device, args.detector not in WITHOUT_TORCH)
    detector = load_detector(args.detector, args.weights, device)
    features = group_tiles(work_file(args.key, "map"), args.detections, detector, threads)
    output = work_file(args.key, "features")
    for path in (output, output.with_suffix(".tsv"), Path(f"{args.key}.featureXML")):
        feature_writer(path, threads)(features, path)
    write_dinosaur(features, Path(f"{args.key}.dinosaur.tsv"))
