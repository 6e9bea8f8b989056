"""Helpers for the tests of search engines."""

import json
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
from known_truth.features import feature_table
from pyteomics.mass import std_aa_mass
from support import PROJECT, REAL_DATA

from isoflow.identify.engines import Resources, load_engine
from isoflow.identify.engines.comet import PROGRAMS
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.peptides.masses import PROTON, WATER
from isoflow.spectra.msms import MsmsMetadata, build_msms
from isoflow.spectra.spectrum import Spectrum

GROUPS = json.loads((PROJECT / "nextflow_schema.json").read_text())["$defs"]
SCHEMA = GROUPS["search"]["properties"]
DEFAULTS = {name: str(parameter.get("default", "")) for name, parameter in SCHEMA.items()}

needs_comet = pytest.mark.skipif(
    not any(map(shutil.which, PROGRAMS)), reason="Comet is not installed"
)


def engine(name, resources=None, **parameters):
    return load_engine(DEFAULTS | {"search_engine": name} | parameters, resources or Resources())


@cache
def msms_of(path):
    return SearchedRun.read(path).msms


def real_msms(name):
    return msms_of(REAL_DATA / "runs" / f"{name}.mzML.gz")


def real_fasta(name):
    return Resources(REAL_DATA / "fasta" / f"{name}.fasta.gz")


def made_up_msms(*peptides, error=0.0):
    """b and y ions among noise, for each sequence and its shifts by position."""
    random = np.random.default_rng(0)
    spectra = []
    for n, (sequence, shifts) in enumerate(peptides):
        masses = np.array([std_aa_mass[r] + shifts.get(i, 0) for i, r in enumerate(sequence)])
        ions = np.r_[masses.cumsum()[:-1], masses[::-1].cumsum()[:-1] + WATER] + PROTON
        mz = np.r_[ions + random.normal(0, error, len(ions)), random.uniform(150, 1500, 20)]
        intensity = np.r_[random.uniform(500, 1000, len(ions)), np.full(20, 20.0)]
        precursor = {"precursor_mz": (masses.sum() + WATER) / 2 + PROTON, "precursor_charge": 2}
        peaks = np.sort(mz), intensity[np.argsort(mz)].astype(np.float32)
        spectra.append(Spectrum(f"cycle={n} <&>", 2 * n + 1, 2, 1.0 + n, *peaks, True, **precursor))
    return build_msms(spectra, MsmsMetadata("made_up", (0, len(peptides) + 1)))


def features_of(msms, *others):
    """One for each precursor, and for each further (mz, charge, rt)."""
    ions = msms.select(["precursor_mz", "precursor_charge", "rt_min"]).to_pandas()
    ions = pd.DataFrame([*ions.to_numpy(), *others], columns=["mz", "charge", "rt"])
    return feature_table(ions.assign(intensity=1e5, feature_id=ions.index + 1))
