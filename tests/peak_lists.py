"""Fragment spectra of known peptides, and MGF files of them."""

import numpy as np

from isoflow.denovo.sequencer.query import Precursor, Scan
from isoflow.denovo.training.simulated import random_tokens, simulate_scan
from isoflow.denovo.vocabulary import Vocabulary
from isoflow.peptides.masses import LETTERS, PROTON, WATER

PLAIN = Vocabulary()


def ladder(peptide, vocabulary=PLAIN, without=(), charge=2, ppm=0):
    """The b and y ions of every bond but those after the residue counts in `without`."""
    residues = vocabulary.residue_masses(peptide)
    mass, label = vocabulary.peptide_mass(residues), vocabulary.shift_of("N-term")
    cuts = np.setdiff1d(np.arange(1, len(residues)), without)
    y = np.array([residues[cut:].sum() + WATER for cut in cuts])
    b = (mass - y)[cuts > (0 if label else 1)]
    mz = (np.concatenate([y, b]) + PROTON) * (1 + ppm * 1e-6)
    intensity = np.concatenate([np.full(len(y), 1000.0), np.full(len(b), 400.0)])
    order, precursor_mz = np.argsort(mz), (mass / charge + PROTON) * (1 + ppm * 1e-6)
    return Scan(mz[order], intensity[order], [Precursor(precursor_mz, charge)])


def simulated(count, seed, prefix=""):
    """Random peptides that start with `prefix`, and their scans."""
    rng, pairs = np.random.default_rng([77, seed]), []
    for _ in range(count):
        tokens = random_tokens(PLAIN, rng.integers(7, 15), rng)
        tokens[: len(prefix)] = [LETTERS.index(letter) for letter in prefix]
        mz, intensity, precursor = simulate_scan(PLAIN, tokens, rng)
        pairs.append((PLAIN.to_proforma(tokens), Scan(mz, intensity, [precursor])))
    return tuple(map(list, zip(*pairs, strict=True)))


def write_mgf(path, scans, peptides=(), titles=()):
    lines = []
    for number, (mz, intensity, (precursor,)) in enumerate(scans):
        lines += ["BEGIN IONS", f"TITLE={titles[number] if titles else f's{number}'}"]
        lines += [f"PEPMASS={precursor.mz:.6f}", f"CHARGE={precursor.charge}+"]
        lines += [f"SEQ={peptide}" for peptide in peptides[number : number + 1]]
        lines += [f"{x:.5f} {y:.4f}" for x, y in zip(mz, intensity, strict=True)] + ["END IONS"]
    path.write_text("\n".join(lines) + "\n")
    return path
