"""Helpers that several test modules share."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from isoflow.spectra.map_building import build_map
from isoflow.spectra.reader import read_spectra
from isoflow.spectra.spectrum import Spectrum

PROJECT = Path(__file__).parent.parent
REAL_DATA = PROJECT.parent / "shared" / "data"
ONE_CORE_EACH = "process.resourceLimits = [cpus: 1, memory: 2.GB]\n"

needs_real_data = pytest.mark.skipif(
    not REAL_DATA.is_dir(), reason="the public runs are not beside the checkout"
)
needs_msconvert = pytest.mark.skipif(
    shutil.which("msconvert") is None, reason="ProteoWizard's msconvert is not installed"
)


def isoflow(*arguments, **options):
    command = [sys.executable, "-m", "isoflow", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def read_map(path, **options):
    return build_map(path, list(read_spectra(path, {1}, **options)))


def read_tsv(path):
    return pd.read_csv(path, sep="\t")


def scan(rt, mz=(400.0, 500.0), intensity=(10.0, 20.0), level=1, **fields):
    fields = {"is_centroided": True} | fields
    return Spectrum(f"rt={rt}", 0, level, rt, np.array(mz), np.array(intensity), **fields)


def install_stand_in(folder, name, script, monkeypatch):
    """Put a shell script first on the PATH, in place of an outside program."""
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/bash\n{script}\n")
    (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=":")
