"""A spectral library of the study's best spectra, for DIA-NN, OpenSWATH and Skyline."""

from pathlib import Path

from isoflow.core.files import whole_set
from isoflow.export.library.entries import Library
from isoflow.export.library.skyline import write_ssl
from isoflow.export.library.transitions import write_transitions

FILES = TRANSITION_FILE, SSL_FILE, PEAK_FILE = "library.tsv", "library.ssl", "library.ms2"


def write_library(library: Library, folder: Path) -> None:
    """Write all of FILES, or none."""
    with whole_set(folder, FILES) as drafts:
        write_transitions(library.entries, drafts / TRANSITION_FILE)
        write_ssl(library.entries, drafts / SSL_FILE, drafts / PEAK_FILE)
