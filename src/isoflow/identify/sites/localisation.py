"""Scoring every placement of a PSM's modifications against its spectrum."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import BoolArray, FloatArray, IntArray, offsets_of
from isoflow.core.columns import optional_column, with_columns
from isoflow.identify.psms.tables import MATCHES, are_confident_targets
from isoflow.identify.resolution import sign_of_low_resolution, usual_tolerances
from isoflow.identify.scoring.annotation import Annotator
from isoflow.identify.scoring.candidates import MIN_CALIBRANTS, Candidates
from isoflow.identify.scoring.intensities import Fragments
from isoflow.identify.scoring.peaks import Peaks
from isoflow.identify.search import first_pass
from isoflow.identify.sites.modifications import RunModifications
from isoflow.identify.sites.placements import Placements
from isoflow.peptides.modification_sites import parse_modifications
from isoflow.peptides.notation import parse_peptide
from isoflow.peptides.residues import NO_PEPTIDE, Residues

MAX_Q = 0.2  # a hit that is worse in its run has next to no chance in the study
CALIBRANTS = 600
PLACEMENTS_PER_BATCH = 10_000


def localise(matches: pa.Table, msms: Iterable[pa.Table]) -> pa.Table:
    """MATCHES with their `sites`, and with each modification moved to its likeliest site.

    `msms` are the parts of the run's MSMS, which are read only if a site is in doubt. A PSM without
    a spectrum keeps its placement, and all its placements count as equally likely.
    """
    placements = _placements(matches)
    is_plausible = matches["is_confident"].to_numpy() | (optional_column(matches, "q") <= MAX_Q)
    is_open = is_plausible & np.array([len(found.is_taken) > 1 for found in placements], bool)
    scores = dict(_log_likelihoods(matches, msms, placements, is_open)) if is_open.any() else {}
    peptides, sites = matches["peptide"].to_pylist(), []
    for row, found in enumerate(placements):
        log_likelihoods = scores.get(row, np.zeros(len(found.is_taken)))
        sites.append(_described(found, log_likelihoods) if len(log_likelihoods) else [])
        if row in scores or len(log_likelihoods) == 1:
            best = found.best(log_likelihoods)
            peptides[row] = (
                found.spelling(best) if best or found.peptide.unplaced else peptides[row]
            )
    return with_columns(matches, peptide=peptides, sites=sites)


def _described(found: Placements, log_likelihoods: FloatArray) -> list[tuple[object, ...]]:
    """A PSM's value in the column `sites`."""
    is_placed = found.is_taken[found.best(log_likelihoods)]
    rows = zip(found.sites, found.probabilities(log_likelihoods), is_placed, strict=True)
    return [(site.modification.name, site.place, p, at, site.is_decoy) for site, p, at in rows]


def _placements(matches: pa.Table) -> list[Placements]:
    metadata, texts = MATCHES.metadata(matches), matches["peptide"].to_pylist()
    peptides = {text: parse_peptide(text) or NO_PEPTIDE for text in dict.fromkeys(texts)}
    declared = parse_modifications(metadata.search.variable_mods) if metadata.search else ()
    known = RunModifications.of(peptides.values(), declared)
    # The shifts of an open search are measured, and may be anything of that mass.
    with_unplaced = not (metadata.file and metadata.file.is_open_search)
    found = {text: Placements.of(p, known, with_unplaced) for text, p in peptides.items()}
    return [found[text] for text in texts]


def _log_likelihoods(
    matches: pa.Table,
    msms: Iterable[pa.Table],
    placements: Sequence[Placements],
    is_open: BoolArray,
) -> Iterator[tuple[int, FloatArray]]:
    """Each row that `is_open` and has a spectrum, with a log-likelihood for each placement.

    Ions that all placements share add the same to each, so only the site-determining ones count.
    """
    calibrants = _calibrant_rows(matches)
    wanted = matches["native_id"].take(np.union1d(calibrants, np.flatnonzero(is_open)))
    parts = [part.filter(pc.is_in(part["native_id"], wanted.combine_chunks())) for part in msms]
    if not any(map(len, parts)):
        return
    spectra = pa.concat_tables(parts)
    scan = pc.index_in(matches["native_id"], spectra["native_id"]).fill_null(-1).to_numpy()
    annotator = _annotator(matches, calibrants[scan[calibrants] >= 0], spectra, scan)
    rows, charge = np.flatnonzero(is_open & (scan >= 0)), matches["charge"].to_numpy()
    sizes = np.array([len(placements[row].is_taken) for row in rows.tolist()], np.int64)
    batch_of = offsets_of(sizes)[:-1] // PLACEMENTS_PER_BATCH
    for batch in np.unique(batch_of):
        chosen, counts = rows[batch_of == batch], sizes[batch_of == batch]
        row = np.repeat(chosen, counts)
        residues = _residues([placements[n] for n in chosen])
        found = annotator.match(Fragments.of(residues, charge[row]), scan[row])
        scores = found.scores(np.arange(len(row)))
        yield from zip(chosen.tolist(), np.split(scores, offsets_of(counts)[1:-1]), strict=True)


def _calibrant_rows(matches: pa.Table) -> IntArray:
    rows = np.flatnonzero(are_confident_targets(matches))
    rows = rows[~pd.Index(matches["peptide"].take(rows).to_pylist()).duplicated()]
    return np.asarray(rows[:: len(rows) // CALIBRANTS + 1])


def _annotator(matches: pa.Table, rows: IntArray, spectra: pa.Table, scan: IntArray) -> Annotator:
    """One that has learned the run's mass errors and fragmentation from the PSMs in `rows`."""
    tolerances = usual_tolerances(sign_of_low_resolution(spectra))
    if search := MATCHES.metadata(matches).search:
        tolerances = tolerances._replace(fragments=search.fragment_tolerance)
    if len(rows) < MIN_CALIBRANTS:
        return Annotator(Peaks.of(spectra, tolerances.fragments))
    names = {"rt_min": "rt", "mz": "observed_mz", "peptide": "peptide", "charge": "charge"}
    psms = matches.select(list(names)).take(rows).to_pandas().rename(columns=names)
    psms = psms.assign(scan=scan[rows], calculated_mz=psms["observed_mz"])
    calibrants = Candidates(psms, Residues.of(psms["peptide"]))
    calibrations = first_pass.calibrate(calibrants, spectra, tolerances)
    tolerances = first_pass.fitting_tolerances(calibrations, first_pass.widened(tolerances))
    spectra, _ = first_pass.recalibrated(spectra, psms, calibrations)
    annotator = Annotator(Peaks.of(spectra, tolerances.fragments))
    return annotator.calibrated(calibrants.fragments(), scan[rows])


def _residues(placements: Sequence[Placements]) -> Residues:
    """A peptide for each placement."""
    owner = np.repeat(np.arange(len(placements)), [len(found.is_taken) for found in placements])
    bare, shifts = Residues.of(found.peptide.sequence for found in placements).take(owner), []
    for found in placements:
        of_residues = found.shifts[:, 1:-1].copy()
        of_residues[:, [0, -1]] += found.shifts[:, [0, -1]]
        shifts.append(of_residues.ravel())
    flat = np.concatenate(shifts)
    side_chains = np.concatenate([found.shifts[:, 1:-1].ravel() for found in placements])
    return replace(bare, masses=bare.masses + flat, shifts=flat, side_chains=side_chains)
