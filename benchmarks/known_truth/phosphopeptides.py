"""Spectra of phosphopeptides with known sites: drawn ones, and real ones that are given a site."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.identify.psms.hits import Hit, psm_table
from isoflow.identify.psms.tables import MATCHES
from isoflow.identify.sites.evidence import site_rows
from isoflow.peptides.fragment_ions import Bonds, IonType
from isoflow.peptides.masses import CARBON_13_STEP, LETTERS, PHOSPHORIC_ACID, PROTON
from isoflow.peptides.modifications import SHIFTS
from isoflow.peptides.notation import bare_sequence, parse_peptide
from isoflow.peptides.proforma import Peptide, without_isoleucine
from isoflow.peptides.proteins.database import Database
from isoflow.peptides.residues import Residues
from isoflow.simulate.fragments import PeptideIon, simulate_spectrum
from isoflow.simulate.peptides import random_peptide
from isoflow.spectra.msms import build_msms
from isoflow.spectra.spectrum import Spectrum
from known_truth.studies import sites_of

PHOSPHO = SHIFTS["Phospho"]
PREFERENCE = {"S": 1.0, "T": 0.4, "Y": 0.3}
ION_TRAP_SIGMA = 0.08  # m/z
MOVED_IONS = [
    IonType(series, charge, loss)
    for series, loss in [("a", ""), *((s, loss) for loss in ("NH3", "H2O", "") for s in "by")]
    for charge in (3, 2, 1)
]


@dataclass(frozen=True)
class Phosphopeptides:
    """Each PSM has the right sequence, with its phosphates on residues that were drawn anew."""

    spectra: list[Spectrum]
    reported: list[str]
    sites: list[set[int]]  # the true places in each, from 1

    @classmethod
    def draw(cls, count: int, seed: int, is_ion_trap: bool = False) -> Self:
        """Rich in serine, as real phosphopeptides are. Each spectrum has noise, and the fragments
        of another phosphopeptide, and has lost up to 60% of its peaks."""
        rng, rows = np.random.default_rng(seed), []
        while len(rows) < count:
            (peptide, sites), (other, _) = (_drawn_peptide(rng) for _ in range(2))
            charge = int(rng.choice([2, 2, 3]))
            ions = (_ion(one, charge) for one in (peptide, other))
            mz, height = simulate_spectrum(*ions, 3e-6, rng)
            is_kept = rng.random(len(mz)) > rng.uniform(0, 0.6)
            mz, height = mz[is_kept], height[is_kept]
            if is_ion_trap:
                mz, height = _at_unit_resolution(mz, height, rng)
            scan = Spectrum(f"scan={len(rows)}", len(rows), 2, len(rows) / 100, mz, height, True)
            precursor = {"precursor_mz": peptide.mass / charge + PROTON, "precursor_charge": charge}
            scan = replace(scan, is_ion_trap=is_ion_trap, **precursor)
            rows.append((scan, _misplaced(peptide, len(sites), rng), sites))
        return cls(*map(list, zip(*rows, strict=True)))

    @classmethod
    def plant(cls, spectra: list[Spectrum], psms: pd.DataFrame, seed: int, reach: float) -> Self:
        """Real spectra, in which the peaks within `reach` of a fragment move with its phosphate.

        They keep their own missing ions, noise and co-isolated peptides. One PSM of each sequence
        is used, and `psms` have native_id, peptide and charge.
        """
        rng, rows, scans = np.random.default_rng(seed), [], {s.native_id: s for s in spectra}
        is_first = ~psms["peptide"].map(bare_sequence).map(without_isoleucine).duplicated()
        for psm in psms[is_first].drop_duplicates("native_id").itertuples():
            bare = parse_peptide(psm.peptide)
            if sum(map(bare.sequence.count, PREFERENCE)) > 1 and psm.native_id in scans:
                peptide, sites = _phosphorylated(bare, 1, rng)
                scan = _with_phosphate(scans[psm.native_id], bare, min(sites), reach, rng)
                precursor = peptide.mass / psm.charge + PROTON
                scan = replace(scan, precursor_mz=precursor, precursor_charge=psm.charge)
                rows.append((scan, _misplaced(peptide, 1, rng), sites))
        rows.sort(key=lambda row: row[0].rt)
        return cls(*map(list, zip(*rows, strict=True)))

    @property
    def msms(self) -> pa.Table:
        return build_msms(self.spectra)

    @property
    def matches(self) -> pa.Table:
        """MATCHES in the order of the spectra, without features. Each has its own protein."""
        hits = [
            Hit(scan.native_id, n, scan.precursor_mz, scan.precursor_charge, peptide, f"P{n}")
            for n, (scan, peptide) in enumerate(zip(self.spectra, self.reported, strict=True))
        ]
        psms = psm_table(hits)
        columns = dict.fromkeys(MATCHES.columns.keys() - MATCHES.defaults, [None] * len(hits))
        columns |= psms.to_pydict() | {"rt_min": [scan.rt for scan in self.spectra]}
        return MATCHES.build(columns)

    def judged(self, localised: pa.Table) -> pd.DataFrame:
        """A row for each possible site of a phosphate in these MATCHES, with `is_right`."""
        rows = site_rows(localised).query("modification == 'Phospho' and not is_decoy")
        pairs = zip(rows["psm"], rows["place"], strict=True)
        return rows.assign(is_right=[place in self.sites[psm] for psm, place in pairs])

    def false_share(self, localised: pa.Table, flr: float) -> tuple[int, float]:
        """How many sites pass a false localisation rate, and the share that is really wrong."""
        found = control_fdr(lambda: [localised], Database(), Thresholds())
        names = sites_of(found.runs, found, flr=flr).to_pandas().query("passes")["site"]
        parts = names.str.extract(r"P(\d+)_[A-Z]+_[STY](\d+)_Phospho").dropna().astype(int)
        is_wrong = [place not in self.sites[psm] for psm, place in parts.to_numpy()]
        return len(is_wrong), float(np.mean(is_wrong))


def _drawn_peptide(rng: np.random.Generator) -> tuple[Peptide, set[int]]:
    count = int(rng.choice([1, 2, 3], p=[0.75, 0.2, 0.05]))
    while True:
        *letters, last = random_peptide(rng).replace("I", "L")
        sequence = "".join("S" if rng.random() < 0.1 else letter for letter in letters) + last
        if sum(map(sequence.count, PREFERENCE)) > count:
            return _phosphorylated(Peptide(sequence, (0.0,) * (len(sequence) + 2)), count, rng)


def _phosphorylated(
    peptide: Peptide, count: int, rng: np.random.Generator
) -> tuple[Peptide, set[int]]:
    weights = np.array([0, *(PREFERENCE.get(letter, 0) for letter in peptide.sequence), 0])
    places = rng.choice(len(weights), count, replace=False, p=weights / weights.sum())
    shifts = np.where(weights > 0, 0, peptide.shifts)
    shifts[places] = PHOSPHO
    return Peptide(peptide.sequence, tuple(shifts.tolist())), set(places.tolist())


def _misplaced(peptide: Peptide, count: int, rng: np.random.Generator) -> str:
    return str(_phosphorylated(peptide, count, rng)[0])


def _ion(peptide: Peptide, charge: int) -> PeptideIon:
    residues = Residues.of([str(peptide)])
    is_labile = (residues.shifts > 0) & (residues.letters != LETTERS.index("Y"))
    return PeptideIon(residues.letters, residues.masses, PHOSPHORIC_ACID * is_labile, 0.0, charge)


def _at_unit_resolution(
    mz: np.ndarray, height: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    noise = rng.uniform(150, 1500, 200)
    mz = np.r_[mz + rng.normal(0, ION_TRAP_SIGMA, len(mz)), noise]
    height = np.r_[height, np.quantile(height, 0.2) * rng.lognormal(0, 0.6, len(noise))]
    _, peak = np.unique(np.rint(mz / 1.0005), return_inverse=True)
    total = np.bincount(peak, height)
    return np.bincount(peak, mz * height) / total, total


def _with_phosphate(
    scan: Spectrum, peptide: Peptide, place: int, reach: float, rng: np.random.Generator
) -> Spectrum:
    """A peak moves as the last of MOVED_IONS that explains it, and may lose phosphoric acid."""
    ions, charges = Bonds.of(Residues.of([str(peptide)])).mz(MOVED_IONS), np.zeros(len(scan.mz))
    has_site = np.zeros(len(scan.mz), bool)
    for isotope in (2, 1, 0):
        for kind, by_bond in zip(MOVED_IONS, ions.T, strict=True):
            expected = by_bond + isotope * CARBON_13_STEP / kind.charge
            if kind.charge == 1 or kind.charge < scan.precursor_charge + (kind.charge == 2):
                peak, bond = np.nonzero(abs(scan.mz[:, None] - expected) < reach)
                charges[peak], has_site[peak] = (
                    kind.charge,
                    (bond + 1 >= place) != kind.is_c_terminal,
                )
    per_charge = np.divide(has_site, charges, out=np.zeros(len(charges)), where=has_site)
    lost = has_site * (peptide.sequence[place - 1] != "Y") * rng.uniform(0, 0.9, len(charges))
    mz = np.r_[scan.mz + PHOSPHO * per_charge, scan.mz + (PHOSPHO - PHOSPHORIC_ACID) * per_charge]
    height = np.r_[scan.intensity * (1 - lost), scan.intensity * lost]
    seen = np.flatnonzero(height >= scan.intensity[scan.intensity > 0].min())
    seen = seen[np.argsort(mz[seen])]
    return replace(scan, mz=mz[seen], intensity=height[seen].astype(np.float32))
