"""Made-up proteins, and the MS/MS spectra of a sample that was prepared from them."""

import re
from dataclasses import dataclass

import numpy as np

from isoflow.peptides.activation import Activation
from isoflow.peptides.masses import AMMONIA, HYDROGEN, PROTON, RESIDUE_MASSES, WATER
from isoflow.peptides.modification_sites import parse_modifications
from isoflow.peptides.proteins.database import Database
from isoflow.peptides.proteins.fasta import Protein
from isoflow.spectra.msms import MsmsMetadata, build_msms
from isoflow.spectra.spectrum import Spectrum

# In per mille, about as in human proteins.
RESIDUES = "ACDEFGHIKLMNPQRSTVWY"
FREQUENCIES = [70, 23, 47, 71, 37, 66, 26, 43, 57, 100, 21, 36, 63, 48, 56, 83, 54, 60, 12, 27]
TRYPSIN, ANYWHERE = r"(?<=[KR])(?!P)", r"(?=.)"


def drawn_proteins(count=100, seed=0):
    random, odds = np.random.default_rng(seed), np.array(FREQUENCIES) / 1000
    return ["M" + "".join(random.choice(list(RESIDUES), 300, p=odds)) for _ in range(count)]


def database_of(proteins):
    return Database({f"P{n}": Protein(sequence, "") for n, sequence in enumerate(proteins)})


@dataclass(frozen=True)
class Preparation:
    sites: str = TRYPSIN
    fixed: str = "Carbamidomethyl (C)"
    some: str = "none"  # modifications that a `share` of the suitable peptides carry on all sites
    share: float = 0.5
    truncated: float = 0.0  # the share of peptides that have lost residues at one end
    present: int = 60  # the first proteins are in the sample
    lengths: tuple = (7, 25)
    activation: Activation = Activation.COLLISION
    is_ion_trap: bool = False

    def msms(self, proteins, count=400, seed=0):
        """Spectra with missing ions and noise. A third are of peptides that no protein holds."""
        random = np.random.default_rng(seed)
        spectra = []
        for n in range(count):
            protein = proteins[random.integers(min(self.present, len(proteins)))]
            masses = self._masses(self._peptide(protein, random), random)
            spectra.append(
                self._spectrum(n, masses if n % 3 else random.permutation(masses), random)
            )
        return build_msms(spectra, MsmsMetadata(f"run_{seed}"))

    def _peptide(self, protein, random):
        cuts = [0, *(site.start() for site in re.finditer(self.sites, protein)), len(protein)]
        while True:
            first = random.integers(len(cuts) - 1)
            steps = (
                random.integers(1, 30) if self.sites == ANYWHERE else 1 + (random.random() < 0.2)
            )
            peptide = protein[cuts[first] : cuts[min(first + steps, len(cuts) - 1)]]
            if random.random() < self.truncated:
                peptide = peptide[random.integers(1, 5) :]
            if self.lengths[0] <= len(peptide) <= self.lengths[1]:
                return peptide

    def _masses(self, peptide, random):
        masses = np.array([RESIDUE_MASSES[residue] for residue in peptide])
        for mod in parse_modifications(self.fixed):
            masses[_places(mod, peptide)] += mod.mass
        if random.random() < self.share:
            some = parse_modifications(self.some)
            places = [(place, mod.mass) for mod in some for place in _places(mod, peptide)]
            for n in random.permutation(len(places))[: 3 if "Label" in self.some else 1]:
                masses[places[n][0]] += places[n][1]
        return masses

    def _spectrum(self, n, masses, random):
        b, y = masses.cumsum()[:-1] + PROTON, masses[::-1].cumsum()[:-1] + WATER + PROTON
        if self.activation == Activation.ETD:
            b, y = b + AMMONIA, y - AMMONIA + HYDROGEN
        ions = np.r_[b[random.random(len(b)) < 0.4], y[random.random(len(y)) < 0.75]]
        ions += random.normal(0, 0.1 if self.is_ion_trap else 4e-6 * ions, len(ions))
        mz = np.r_[ions, random.uniform(150, 1500, 60)]
        heights = np.r_[np.full(len(ions), 5.0), np.ones(60)] * random.lognormal(0, 0.7, len(mz))
        precursor = ((masses.sum() + WATER) / 2 + PROTON) * (1 + random.normal(0, 2e-6))
        scan = {"precursor_mz": precursor, "precursor_charge": 2, "is_ion_trap": self.is_ion_trap}
        peaks = np.sort(mz), heights[np.argsort(mz)].astype(np.float32)
        return Spectrum(f"scan={n}", n, 2, n / 60, *peaks, True, activation=self.activation, **scan)


def _places(mod, peptide):
    places = {"": range(len(peptide)), "N": [0], "C": [len(peptide) - 1]}[mod.terminus]
    return [place for place in places if mod.residues in ("", peptide[place])]
