"""The rescorer: each residue's probability, from the whole peptide and the other candidates."""

from collections.abc import Sequence

import numpy as np

from isoflow.core.arrays import BoolArray, FloatArray
from isoflow.denovo.sequencer import ion_stack
from isoflow.denovo.sequencer.beam import Candidate
from isoflow.denovo.sequencer.query import Query
from isoflow.denovo.vocabulary import SAME_MASS

PREFIX_TOLERANCE = 0.03  # Da, in the sum of the residues before one
RESCORER_WIDTHS = (32, 64, 64, 2)
CUTOFFS = (0.7, 0.8, 0.9)
NEARLY_ONE = 0.9999


def matching_residues(predicted: FloatArray, true: FloatArray) -> BoolArray:
    """For each residue mass of `predicted`, whether `true` has it at the same prefix mass."""
    is_same = abs(predicted[:, None] - true) <= SAME_MASS
    is_aligned = abs(np.cumsum(predicted)[:, None] - np.cumsum(true)) <= PREFIX_TOLERANCE
    return np.asarray((is_same & is_aligned).any(axis=1))


def rescorer_inputs(query: Query, candidates: Sequence[Candidate]) -> FloatArray:
    """A row for each residue of the best candidate."""
    tokens, log_p = candidates[0]
    masses, p, count = query.residues[tokens], np.exp(log_p), len(tokens)
    totals = np.array([candidate.log_p.sum() for candidate in candidates])
    posteriors = np.exp(totals - np.logaddexp.reduce(totals))
    matches = [matching_residues(masses, query.residues[other.tokens]) for other in candidates]
    agreement = posteriors @ matches
    from_c_term = tokens[::-1].copy()
    stacks = ion_stack.stacks_along(query, ion_stack.first_state(query), from_c_term)
    chosen = stacks[np.arange(count), from_c_term][::-1]
    # The ions of the bond before other residue. The ends of a peptide need none.
    y, b, *doubly = chosen[:, 1 :: ion_stack.PER_ION].T[: ion_stack.MAIN_IONS]
    bonds = np.column_stack([y, b, np.maximum(*doubly)])
    bonds = np.vstack([np.full(3, 2), bonds[1:], np.full(3, 2)])
    of_peptide = (
        *(count, *(np.mean(p > cutoff) for cutoff in CUTOFFS), np.exp(log_p.mean()), totals[0]),
        *(np.logaddexp.reduce(totals), posteriors[0], agreement.mean(), query.charge),
        *(chosen[0, ion_stack.MASS_FIT], chosen[0, ion_stack.RECAL_FIT], *(bonds > 0).mean(axis=0)),
    )
    return np.column_stack(
        [
            np.tile(np.array(of_peptide), (count, 1)),
            np.arange(count) / count,
            *(_shifted(p, step) for step in range(-2, 3)),
            *(_shifted(agreement, step) for step in (-1, 0, 1)),
            -np.log1p(-np.minimum(agreement, NEARLY_ONE)),
            np.minimum(bonds[:-1].max(axis=1), bonds[1:].max(axis=1)),
            bonds[:-1],
            bonds[1:],
        ]
    ).astype(np.float32)


def _shifted(values: FloatArray, step: int) -> FloatArray:
    return np.concatenate([(1, 1), values, (1, 1)])[2 + step :][: len(values)]
