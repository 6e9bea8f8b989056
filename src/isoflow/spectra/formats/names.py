"""What a spectra file's name says: its run, and whether it needs converting."""

from pathlib import PurePath

DIRECT_SUFFIXES = (".mzml", ".mzmlb", ".mzxml", ".ms1")
VENDOR_SUFFIXES = (".raw", ".d", ".wiff", ".wiff2", ".baf", ".lcd")
OTHER_OPEN_SUFFIXES = (".mz5", ".cms1", ".bms1")
SUFFIXES = DIRECT_SUFFIXES + VENDOR_SUFFIXES + OTHER_OPEN_SUFFIXES


def format_suffix(path: PurePath) -> str:
    """The suffix in lower case, looking past .gz."""
    return PurePath(path.name.lower().removesuffix(".gz")).suffix


def run_name(path: PurePath) -> str:
    """The file's name without .gz and a known format's suffix. Other dots stay."""
    if path.suffix.lower() == ".gz":
        path = PurePath(path.stem)
    return path.stem if path.suffix.lower() in SUFFIXES else path.name
