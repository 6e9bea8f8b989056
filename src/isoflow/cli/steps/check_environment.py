import json
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from isoflow.errors import MissingExtraError
from isoflow.files import write_text
from isoflow.provenance import fingerprint, software_versions


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--nextflow", required=True, help="the engine's version")
    parser.add_argument("--search", action="store_true", help="the study has a FASTA")


def run(args: Namespace) -> None:
    if args.search and find_spec("sagepy") is None:
        raise MissingExtraError("Searching with --fasta", "sagepy", "search")
    versions = software_versions() | {"nextflow": args.nextflow, "fingerprint": fingerprint()}
    write_text(Path("versions.json"), json.dumps(versions, indent=2))
    print(versions["fingerprint"], end="")
