"""Made-up tryptic peptides, their ions and their MS/MS spectra."""

import numpy as np
from numpy.random import Generator
from pyteomics.mass import std_aa_comp

from isoflow.core.arrays import FloatArray
from isoflow.peptides.isotopes import ELEMENTS
from isoflow.peptides.masses import PROTON, RESIDUE_MASSES, WATER

# No cysteine, which would be modified; no isoleucine, which a search cannot tell from leucine.
INNER_RESIDUES = "ADEFGHLMNPQSTVWY"
RESIDUE_WEIGHTS = np.array([8, 5, 7, 4, 7, 2, 15, 2, 4, 5, 4, 7, 5, 7, 1, 3])
FRAGMENT_JITTER = 4e-6
NOISE_FRAGMENTS = 25


def random_peptide(rng: Generator) -> str:
    odds = RESIDUE_WEIGHTS / RESIDUE_WEIGHTS.sum()
    inner = "".join(rng.choice(list(INNER_RESIDUES), rng.integers(7, 21), p=odds))
    # Trypsin would not have cut before a proline.
    return inner[0].replace("P", "A") + inner[1:] + str(rng.choice(["K", "R"]))


def lookalike(peptide: str, rng: Generator) -> str:
    """A peptide of the same mass and last residues, as a large database holds by chance.

    Half are given reversed, so that a search finds them as decoys and its FDR stays true.
    """
    end = len(peptide) - int(rng.integers(2, 5))
    inner = "".join(rng.permutation(list(peptide[1:end]))) + peptide[end:-1]
    return peptide[0] + (inner if rng.random() < 0.5 else inner[::-1]) + peptide[-1]


def peptide_mass(peptide: str) -> float:
    return float(sum(RESIDUE_MASSES[residue] for residue in peptide) + WATER)


def peptide_atoms(peptide: str) -> list[int]:
    parts = [*peptide, "H-", "-OH"]
    return [sum(std_aa_comp[part].get(element, 0) for part in parts) for element in ELEMENTS]


def fragment_spectrum(peptide: str, rng: Generator) -> tuple[FloatArray, FloatArray]:
    """Most singly charged y ions and some b ions, among noise."""
    prefixes = np.cumsum([RESIDUE_MASSES[residue] for residue in peptide[:-1]])
    b_ions = (prefixes + PROTON)[rng.random(len(prefixes)) < 0.5]
    y_ions = (peptide_mass(peptide) - prefixes + PROTON)[rng.random(len(prefixes)) < 0.9]
    noise = rng.uniform(150, 1500, NOISE_FRAGMENTS)
    mz = np.concatenate([y_ions, b_ions, noise])
    mz *= 1 + rng.normal(0, FRAGMENT_JITTER, len(mz))
    level = np.repeat([1e5, 4e4, 8e3], [len(y_ions), len(b_ions), len(noise)])
    order = np.argsort(mz)
    return mz[order], (level * rng.lognormal(0, 0.7, len(mz)))[order]
