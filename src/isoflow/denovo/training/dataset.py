"""The sequencer's training examples, and the loss of a batch of them."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import torch

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.denovo.sequencer.encoder_input import shifted_copies
from isoflow.denovo.sequencer.ion_stack import IS_POSSIBLE, STACK_WIDTH, first_state, stacks_along
from isoflow.denovo.sequencer.network import Sequencer
from isoflow.denovo.sequencer.peaks import Peaks
from isoflow.denovo.sequencer.query import Precursor, make_query
from isoflow.denovo.vocabulary import Vocabulary
from isoflow.nn.torch_networks import forward

GAMMA = 1.0
SIZE_STEP = 4  # of a padded batch, since torch prepares its kernels for each new shape


class Example(NamedTuple):
    encoder_input: FloatArray
    stacks: FloatArray
    embedding_ids: IntArray
    tokens: IntArray  # from the C-terminus

    @classmethod
    def of(
        cls, peaks: Peaks, precursor: Precursor, vocabulary: Vocabulary, tokens: IntArray
    ) -> Self | None:
        """The example of a peptide. None if its precursor is too far off for the beam search."""
        query, tokens = make_query(peaks, precursor, vocabulary), tokens[::-1].copy()
        if query is None:
            return None
        stacks = stacks_along(query, first_state(query), tokens)
        if not stacks[np.arange(len(tokens)), tokens, IS_POSSIBLE].all():
            return None
        return cls(shifted_copies(query), stacks, vocabulary.embedding_ids, tokens)


def focal_loss(network: Sequencer, examples: Sequence[Example], size: int) -> torch.Tensor:
    """-(1 - p)^GAMMA log p (Lin et al., 2017), per peptide of a batch padded to `size`."""
    steps = max(len(example.tokens) for example in examples)
    width = -(-max(len(example.embedding_ids) for example in examples) // SIZE_STEP) * SIZE_STEP
    peaks = np.zeros((size, *examples[0].encoder_input.shape), np.float32)
    stacks = np.zeros((size, steps, width, STACK_WIDTH), np.float32)
    ids, tokens = np.zeros((size, width, 2), np.int64), np.full((size, steps), -1)
    for row, example in enumerate(examples):
        length, residues, _ = example.stacks.shape
        peaks[row], stacks[row, :length, :residues] = example.encoder_input, example.stacks
        ids[row, :residues], tokens[row, :length] = example.embedding_ids, example.tokens
    log_p = forward(network, peaks, stacks, ids, tokens.clip(min=0))
    log_p = log_p[torch.from_numpy(tokens >= 0).to(log_p.device)]
    return -((1 - log_p.exp()) ** GAMMA * log_p).sum() / size
