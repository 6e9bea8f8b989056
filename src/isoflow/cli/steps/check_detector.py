import hashlib
import json
from argparse import ArgumentParser, Namespace

from isoflow.cli import options
from isoflow.detectors import load_detector
from isoflow.detectors.device import choose_device, cuda_obstacle
from isoflow.provenance import fingerprint, software_versions


def configure(parser: ArgumentParser) -> None:
    options.add_detector(parser)


def run(args: Namespace) -> None:
    device = choose_device(args.device)
    load_detector(args.detector, args.weights, device)
    has_fallen_back = args.device == "auto" and device == "cpu"
    # The content stands for the file, which -resume would know only by its size and date.
    weights = hashlib.sha256(args.weights.read_bytes()).hexdigest() if args.weights else "shipped"
    obstacle = cuda_obstacle() if has_fallen_back else None
    # The image that detects is the only one with torch.
    versions = {name: version for name, version in software_versions().items() if name == "torch"}
    found = {"device": device, "obstacle": obstacle, "weights": weights}
    print(json.dumps(found | {"software": fingerprint(), "versions": versions}))
