"""Training examples and labelled spectra of random peptides."""

from functools import cache
from itertools import chain

import numpy as np
from numpy.random import Generator

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.denovo.sequencer.peaks import normalise_peaks
from isoflow.denovo.sequencer.query import Precursor, Scan
from isoflow.denovo.training.dataset import Example
from isoflow.denovo.training.labelled import LabelledSpectrum, Source
from isoflow.denovo.vocabulary import N_TERM, Vocabulary
from isoflow.peptides.masses import LETTERS, PHOSPHORIC_ACID, PROTON, WATER
from isoflow.peptides.modifications import SHIFTS
from isoflow.simulate.fragments import BASICITY, PeptideIon, simulate_spectrum

# Per cent of the residues inside tryptic peptides, in the order of LETTERS. L stands for I too.
INNER = np.array(
    [8.5, 1.3, 6.3, 8.2, 3.8, 7.3, 2.2, 1.5, 15.5, 2, 4.3, 5.4, 4.8, 0.9, 7.3, 5.7, 7.4, 0.9, 3]
)
ENDS = [LETTERS.index("K"), LETTERS.index("R")]
TRYPTIC_SHARE = 0.88
SHORTEST, LONGEST = 6, 32
MODIFIED_SHARE = {"M": 0.3, "S": 0.2, "T": 0.08, "Y": 0.06}
LOSSES = {"M": 63.998285, "S": PHOSPHORIC_ACID, "T": PHOSPHORIC_ACID}
PLAIN = Vocabulary()
PHOSPHO = Vocabulary(variable=(*PLAIN.variable, *((site, SHIFTS["Phospho"]) for site in "STY")))
TMT, TMT_PRO = SHIFTS["TMT6plex"], SHIFTS["TMTpro"]
# A batch has one of these groups, so that the usual ones are not padded to the largest.
VOCABULARIES = (
    (*[PLAIN] * 8, PLAIN.with_label(TMT), PLAIN.with_label(TMT_PRO)),
    (*[PHOSPHO] * 4, PHOSPHO.with_label(TMT)),
)
PHOSPHO_SHARE = 0.12


def random_length(rng: Generator) -> int:
    return int(np.clip(rng.lognormal(np.log(13), 0.36), SHORTEST, LONGEST))


def simulate_examples(count: int, length: int, rng: Generator) -> list[Example]:
    """Examples of `length` residues. Of `count`, a few are dropped for their precursor error."""
    group = VOCABULARIES[rng.random() < PHOSPHO_SHARE]
    examples = []
    for choice in rng.integers(len(group), size=count):
        vocabulary = group[choice]
        tokens = random_tokens(vocabulary, length, rng)
        mz, intensity, precursor = simulate_scan(vocabulary, tokens, rng)
        examples.append(Example.of(normalise_peaks(mz, intensity), precursor, vocabulary, tokens))
    return [example for example in examples if example]


def simulate_sources(count: int, rng: Generator) -> list[Source]:
    """About `count` labelled spectra, shared out among the vocabularies."""
    sources = []
    for vocabulary in chain(*VOCABULARIES):
        spectra = []
        for _ in range(count // sum(map(len, VOCABULARIES))):
            tokens = random_tokens(vocabulary, random_length(rng), rng)
            mz, intensity, precursor = simulate_scan(vocabulary, tokens, rng)
            scan, masses = Scan(mz, intensity, [precursor]), vocabulary.masses[tokens]
            peptide = vocabulary.to_proforma(tokens)
            spectra.append(LabelledSpectrum(scan, peptide, masses, precursor))
        sources.append(Source("simulated", vocabulary, spectra))
    return sources


def random_tokens(vocabulary: Vocabulary, length: int, rng: Generator) -> IntArray:
    is_tryptic = rng.random() < TRYPTIC_SHARE
    tokens = np.searchsorted(_cumulative_odds(vocabulary, is_tryptic), rng.random(length))
    if is_tryptic:
        tokens[-1] = ENDS[rng.random() < 0.45]
    return tokens


def simulate_scan(
    vocabulary: Vocabulary, tokens: IntArray, rng: Generator
) -> tuple[FloatArray, FloatArray, Precursor]:
    peptide = _peptide(vocabulary, tokens, rng)
    other_length = max(round(len(tokens) * rng.uniform(0.7, 1.3)), SHORTEST)
    coisolated = _peptide(vocabulary, random_tokens(vocabulary, other_length, rng), rng)
    offset = rng.normal(0, 9e-6 if rng.random() < 0.3 else 3e-6)
    error = offset * (rng.random() < 0.7) + 2.5e-6 * rng.standard_t(3)
    mass = (peptide.masses.sum() + peptide.label + WATER) * (1 + error)
    precursor = Precursor(mass / peptide.charge + PROTON, peptide.charge)
    return *simulate_spectrum(peptide, coisolated, offset, rng), precursor


def _peptide(vocabulary: Vocabulary, tokens: IntArray, rng: Generator) -> PeptideIon:
    letters, label = vocabulary.embedding_ids[tokens, 0], vocabulary.shift_of(N_TERM)
    protons = 0.8 + 0.7 * BASICITY[letters].sum() + 0.04 * len(tokens) + 0.25 * (label > 0)
    charge = min(max(round(protons + rng.normal(0, 0.35)), 1 if rng.random() < 0.2 else 2), 6)
    masses, losses = vocabulary.masses[tokens], _losses(vocabulary)[tokens]
    return PeptideIon(letters, masses, losses, label, charge)


@cache
def _losses(vocabulary: Vocabulary) -> FloatArray:
    return np.array([LOSSES.get(r.letter, 0.0) * r.is_variable for r in vocabulary.residues])


@cache
def _cumulative_odds(vocabulary: Vocabulary, is_tryptic: bool) -> FloatArray:
    odds = INNER[vocabulary.embedding_ids[:, 0]]
    odds[ENDS] *= 1 if is_tryptic else 4
    odds *= [MODIFIED_SHARE[r.letter] if r.is_variable else 1 for r in vocabulary.residues]
    return np.asarray(np.cumsum(odds) / odds.sum())
