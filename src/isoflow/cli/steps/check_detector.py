from argparse import ArgumentParser, Namespace

from isoflow.cli import detecting
from isoflow.cli.checking import step_fingerprint, write_check
from isoflow.core.provenance import software_versions
from isoflow.detectors import WITHOUT_TORCH, detector_module, load_detector
from isoflow.nn.device import choose_device, cuda_obstacle


def configure(parser: ArgumentParser) -> None:
    detecting.add_detector(parser)


def run(args: Namespace) -> None:
    for_torch = args.detector not in WITHOUT_TORCH
    device = choose_device(args.device, for_torch)
    load_detector(args.detector, args.weights, device)
    obstacle = cuda_obstacle(for_torch) if args.device == "auto" and device == "cpu" else None
    # The image that detects is the only one with torch.
    versions = {name: version for name, version in software_versions().items() if name == "torch"}
    weights = args.weights.read_bytes() if args.weights else b""
    package = detector_module(args.detector).__name__
    steps = "isodetecting", "isogrouping"
    code = {step: step_fingerprint(step, package, more=weights) for step in steps}
    write_check("detector", versions, fingerprints=code, device=device, obstacle=obstacle)
