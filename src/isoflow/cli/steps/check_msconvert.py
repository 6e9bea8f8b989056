from argparse import ArgumentParser, Namespace

from isoflow.cli.checking import step_fingerprint, write_check
from isoflow.spectra.formats.msconvert import msconvert_version


def configure(parser: ArgumentParser) -> None:
    """It takes no arguments."""


def run(args: Namespace) -> None:
    version = msconvert_version()
    code = step_fingerprint("convert", more=version.encode())
    write_check("msconvert", {"msconvert": version}, fingerprints={"convert_with_msconvert": code})
