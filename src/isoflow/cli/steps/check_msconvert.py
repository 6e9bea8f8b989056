from argparse import ArgumentParser, Namespace

from isoflow.core.provenance import write_check
from isoflow.spectra.formats.msconvert import msconvert_version


def configure(parser: ArgumentParser) -> None:
    """It takes no arguments."""


def run(args: Namespace) -> None:
    write_check("msconvert", {"msconvert": msconvert_version()})
