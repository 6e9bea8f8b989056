"""Beam search for many spectra at once, among the peptides that have the precursor's mass."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.denovo.sequencer import ion_stack
from isoflow.denovo.sequencer.encoder_input import shifted_copies
from isoflow.denovo.sequencer.ion_stack import IS_LAST, IS_POSSIBLE, STACK_WIDTH, STATE_WIDTH
from isoflow.denovo.sequencer.network import DecoderState, Sequencer
from isoflow.denovo.sequencer.query import Query
from isoflow.nn.torch_networks import predicting

BEAM_WIDTH = 20
PRUNING_MARGIN = 14.0  # in log probability, below a spectrum's best so far
MAX_LENGTH = 50


class Candidate(NamedTuple):
    """A de novo candidate: a complete peptide, from its N-terminus."""

    tokens: IntArray
    log_p: FloatArray  # of each residue


class Beams(NamedTuple):
    """Partial peptides, in the order of their spectra."""

    spectrum: IntArray
    state: FloatArray
    tokens: IntArray
    log_p: FloatArray


def beam_search(
    network: Sequencer, queries: Sequence[Query], embedding_ids: IntArray
) -> list[list[Candidate]]:
    """For each spectrum its most probable peptides, the best first."""
    device, count = next(network.parameters()).device, len(queries)

    def on_device(array: FloatArray | IntArray) -> torch.Tensor:
        return torch.from_numpy(array).to(device)

    peaks = np.stack([shifted_copies(query) for query in queries])
    with predicting(network):
        decoder, ids = network.encode(on_device(peaks)), on_device(embedding_ids)[None]
    states = np.stack([ion_stack.first_state(query) for query in queries])
    beams = Beams(np.arange(count), states, np.empty((count, 0), int), np.empty((count, 0)))
    candidates: list[list[Candidate]] = [[] for _ in queries]
    best_complete = np.full(count, -np.inf)
    while len(beams.spectrum) and beams.tokens.shape[1] < MAX_LENGTH:
        stacks, after = _stack_all(queries, beams)
        with predicting(network):
            inputs = on_device(stacks)[:, None], ids.expand(len(stacks), -1, -1)
            embedded = network.embed(decoder, *inputs)
            output, decoder = network.decode(decoder, decoder.previous[:, None], embedded, *inputs)
            log_p = output[:, 0].cpu().numpy()
        log_p = np.where(stacks[..., IS_POSSIBLE], log_p, -np.inf)
        parent, token = _best_steps(beams, log_p, best_complete)
        beams = Beams(
            beams.spectrum[parent],
            after[parent, token],
            np.column_stack([token, beams.tokens[parent]]),
            np.column_stack([log_p[parent, token], beams.log_p[parent]]),
        )
        is_complete = stacks[parent, token, IS_LAST] > 0
        complete = Beams(*(column[is_complete] for column in beams))
        for spectrum, _, tokens, residue_log_p in zip(*complete, strict=True):
            candidates[spectrum].append(Candidate(tokens, residue_log_p))
            best_complete[spectrum] = max(best_complete[spectrum], residue_log_p.sum())
        beams = Beams(*(column[~is_complete] for column in beams))
        with predicting(network):
            rows, chosen = on_device(parent[~is_complete]), on_device(token[~is_complete])
            decoder = DecoderState(*(tensor[rows] for tensor in decoder))
            decoder = decoder._replace(previous=embedded[rows, 0, chosen])
    return [sorted(found, key=lambda c: -c.log_p.sum())[:BEAM_WIDTH] for found in candidates]


def _stack_all(queries: Sequence[Query], beams: Beams) -> tuple[FloatArray, FloatArray]:
    shape = len(beams.spectrum), len(queries[0].residues)
    stacks, after = np.zeros((*shape, STACK_WIDTH), np.float32), np.zeros((*shape, STATE_WIDTH))
    bounds = np.searchsorted(beams.spectrum, np.arange(len(queries) + 1))
    for spectrum in np.unique(beams.spectrum):
        rows = slice(*bounds[spectrum : spectrum + 2])
        ion_stack.stack_ions(queries[spectrum], beams.state[rows], stacks[rows], after[rows])
    return stacks, after


def _best_steps(
    beams: Beams, log_p: FloatArray, best_complete: FloatArray
) -> tuple[IntArray, IntArray]:
    """The partial peptides that stay in the beam, and the tokens that extend them."""
    totals = beams.log_p.sum(axis=1, keepdims=True) + log_p
    best = best_complete.copy()
    np.maximum.at(best, beams.spectrum, totals.max(axis=1))
    parent, token = np.nonzero(totals > best[beams.spectrum, None] - PRUNING_MARGIN)
    order = np.lexsort((-totals[parent, token], beams.spectrum[parent]))
    spectrum = beams.spectrum[parent[order]]
    kept = order[np.arange(len(order)) - np.searchsorted(spectrum, spectrum) < BEAM_WIDTH]
    return parent[kept], token[kept]
