"""The sequencer: an encoder, the layers of the candidate ion stack, and an LSTM decoder."""

from itertools import pairwise
from typing import NamedTuple

import torch
from torch import Tensor, nn

from isoflow.denovo.sequencer.encoder_input import ENCODER_WIDTH
from isoflow.denovo.sequencer.ion_stack import IS_POSSIBLE, STACK_WIDTH
from isoflow.peptides.masses import LETTERS

IMPOSSIBLE = -1e4
LAYERS = {"stack": 96, "candidate": 64, "memory": 128}
LSTM_LAYERS = 2


def dense(*widths: int) -> nn.Sequential:
    layers = (nn.Linear(*pair) for pair in pairwise(widths))
    return nn.Sequential(*(part for layer in layers for part in (layer, nn.ReLU(inplace=True))))


class DecoderState(NamedTuple):
    """What the decoder carries from one residue to the next, with a row for each peptide."""

    context: Tensor  # the encoder's view of the spectrum
    previous: Tensor  # the embedding of the residue that was chosen last
    hidden: Tensor  # of each LSTM layer, as is `cell`
    cell: Tensor


class Sequencer(nn.Module):
    """All residues share their layers, so the same weights serve any vocabulary.

    The names of the attributes and arguments are stored in weights files.
    """

    def __init__(self, stack: int, candidate: int, memory: int) -> None:
        super().__init__()
        self.layers = {"stack": stack, "candidate": candidate, "memory": memory}
        self.per_position = dense(ENCODER_WIDTH, 32, 64)
        self.encoder = dense(2 * 64, memory)
        self.to_context = nn.Linear(memory, stack)
        self.to_memory = nn.Linear(memory, 2 * memory)
        self.letters, self.is_variable = nn.Embedding(len(LETTERS), stack), nn.Embedding(2, stack)
        for embedding in (self.letters, self.is_variable):
            nn.init.normal_(embedding.weight, std=0.2)
        self.per_ion = nn.Linear(STACK_WIDTH, stack, bias=False)
        self.per_candidate = dense(stack, candidate)
        self.lower = nn.LSTM(2 * candidate, memory, batch_first=True)
        self.upper = nn.LSTM(memory, memory, batch_first=True)
        self.lower_norm, self.upper_norm = nn.LayerNorm(memory), nn.LayerNorm(memory)
        self.expectation = nn.Linear(memory, candidate)
        self.prior = nn.Linear(memory, len(LETTERS))
        self.meeting = nn.Linear(candidate, candidate, bias=False)
        self.verdict = nn.Sequential(nn.ReLU(), dense(candidate, 32), nn.Linear(32, 1))

    def encode(self, peaks: Tensor) -> DecoderState:
        positions = self.per_position(peaks)
        spectrum = self.encoder(torch.cat([positions.amax(dim=1), positions.mean(dim=1)], dim=1))
        hidden, cell = self.to_memory(spectrum)[:, None].expand(-1, LSTM_LAYERS, -1).chunk(2, -1)
        previous = spectrum.new_zeros(len(spectrum), self.meeting.in_features)
        return DecoderState(self.to_context(spectrum), previous, hidden, cell)

    def embed(self, state: DecoderState, stacks: Tensor, ids: Tensor) -> Tensor:
        """Embeddings by peptide, step and next residue. `ids` are each peptide's embedding ids."""
        given = self.letters(ids[..., 0]) + self.is_variable(ids[..., 1])
        ions = self.per_ion(stacks)
        ions += (given + state.context[:, None])[:, None].to(ions.dtype)
        embeddings: Tensor = self.per_candidate(ions.relu_())
        return embeddings * stacks[..., IS_POSSIBLE, None].to(embeddings.dtype)

    def decode(
        self, state: DecoderState, previous: Tensor, embeddings: Tensor, stacks: Tensor, ids: Tensor
    ) -> tuple[Tensor, DecoderState]:
        """The log probability of each residue at each step, and the state after the last."""
        hidden, cell = (part.transpose(0, 1).contiguous() for part in (state.hidden, state.cell))
        inputs = torch.cat([previous, embeddings.max(dim=2).values], dim=-1)
        lower, below = self.lower(inputs, (hidden[:1], cell[:1]))
        lower = self.lower_norm(lower)
        upper, above = self.upper(lower.to(inputs.dtype), (hidden[1:], cell[1:]))
        output = lower + self.upper_norm(upper)
        logits = self.verdict(self.meeting(embeddings) + self.expectation(output)[:, :, None])
        letters = ids[:, None, :, 0].expand(-1, output.shape[1], -1)
        logits = logits[..., 0].float() + self.prior(output).gather(2, letters)
        logits = logits.masked_fill(stacks[..., IS_POSSIBLE] == 0, IMPOSSIBLE)
        hidden, cell = (torch.cat(pair).transpose(0, 1) for pair in zip(below, above, strict=True))
        return logits.log_softmax(dim=-1), state._replace(hidden=hidden, cell=cell)

    def forward(self, peaks: Tensor, stacks: Tensor, ids: Tensor, tokens: Tensor) -> Tensor:
        """The log probability of each token of known peptides, given those before it."""
        state = self.encode(peaks)
        embeddings = self.embed(state, stacks, ids)
        chosen = embeddings.take_along_dim(tokens[..., None, None], dim=2)[:, :-1, 0]
        previous = torch.cat([state.previous[:, None], chosen], dim=1)
        log_p, _ = self.decode(state, previous, embeddings, stacks, ids)
        return log_p.take_along_dim(tokens[..., None], dim=2)[..., 0]
