"""IsoGrouping as DeepIso and PointIso do it: in rounds of five frames along each sequence.

A round's class is 0 if no feature starts in its first frame, and else the frame in which the
feature ends. If that is the last one, the next round starts there and may lengthen the feature.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from isoflow.core.arrays import FloatArray, IntArray
from isoflow.core.compiled import compiled
from isoflow.core.gpu.pieces import halves, in_fitting_pieces
from isoflow.detectors.published.images import View, draw_frames
from isoflow.detectors.published.isotope_groups import Groups
from isoflow.detectors.published.sequences import NONE, Sequences
from isoflow.nn.perceptron import BATCH_ROWS, batches
from isoflow.peptides.masses import ISOTOPE_STEP

FRAMES = 5
LAST_FRAME = FRAMES - 1
CARD_ROUNDS = 1 << 15  # in a batch
MAX_NOISE_PROBABILITY = 0.6
MIN_START_PROBABILITY = 0.25  # of an overlapping round, where a false start hides no true one
Classifier = Callable[[IntArray], FloatArray]  # from the starts of rounds to their probabilities


def frames_of(sequences: Sequences, starts: IntArray, frame: View, background: bool) -> FloatArray:
    """Five images for each start, about its apex, as roots of the share of their brightest pixel.

    Without `background`, each shows only the trace of its isotope.
    """
    traces, shown = sequences.traces, sequences.traces_ahead(starts, FRAMES)
    steps = np.outer(ISOTOPE_STEP / sequences.charge[starts], np.arange(FRAMES))
    mz, rows = traces.mz[shown[:, :1]] + steps, traces.apex_row[shown[:, 0]]
    frames = draw_frames(traces, mz, shown[:0] if background else shown, rows, frame)
    middle = frames[..., frame.columns // 2 - 1 : frame.columns // 2 + 2]
    brightest = middle.max(axis=(1, 2, 3), keepdims=True)
    return np.asarray(np.sqrt(np.minimum(frames / brightest, 2)))


def predict_rounds(
    sequences: Sequences,
    classify: Classifier,
    threads: int,
    on_card: bool,
    outputs: tuple[int, ...] = (FRAMES,),
) -> FloatArray:
    """For a round from each isotope, the probability of each class."""
    probabilities = np.zeros((len(sequences.trace), *outputs), np.float32)
    probabilities[:, 0] = 1
    linked = sequences.linked()
    parts = [
        linked[batch] for batch in batches(len(linked), CARD_ROUNDS if on_card else BATCH_ROWS)
    ]
    with ThreadPoolExecutor(threads) as pool:
        pieces = pool.map(lambda starts: in_fitting_pieces(classify, starts, halves), parts)
        for starts, predicted in zip(parts, pieces, strict=True):
            probabilities[starts] = np.concatenate(predicted)
    return probabilities


def decode_groups(sequences: Sequences, probabilities: FloatArray) -> Groups:
    """The groups of one pass. Start and end are decoded apart, so an uncertain end loses none."""
    is_noise = probabilities[:, 0] > MAX_NOISE_PROBABILITY
    classes = np.where(is_noise, 0, 1 + probabilities[:, 1:].argmax(axis=1))
    length, _ = walk(sequences, classes, classes)
    starts = np.flatnonzero(length)
    return Groups(starts, length[starts])


def decode_overlapping(sequences: Sequences, opening: FloatArray, further: FloatArray) -> Groups:
    """The groups if every isotope may start a feature, also one that lies within another.

    The probabilities are those of rounds that start a feature, and of rounds that lengthen one.
    """
    starts = np.flatnonzero(opening[:, 0] <= 1 - MIN_START_PROBABILITY)
    first_steps = 1 + opening[starts, 1:].argmax(axis=1)
    lengths = _lengths(sequences.successor, starts, first_steps, further.argmax(axis=1))
    return Groups(starts, lengths)


@compiled
def _lengths(
    successor: IntArray, starts: IntArray, opening: IntArray, further: IntArray
) -> IntArray:
    length = np.ones(len(starts), np.int64)
    for group in range(len(starts)):
        isotope, steps = _advance(successor, starts[group], opening[group])
        length[group] += steps
        while steps == LAST_FRAME:
            isotope, steps = _advance(successor, isotope, further[isotope])
            length[group] += steps
    return length


@compiled
def walk(sequences: Sequences, opening: IntArray, further: IntArray) -> tuple[IntArray, IntArray]:
    """For each isotope: the length of the feature that starts there, and its round's class.

    `opening` has the classes of rounds that may start a feature, and `further` of those that
    lengthen one. An isotope where no round starts has the class NONE.
    """
    length, round_class = np.zeros(len(opening), np.int64), np.full(len(opening), NONE)
    for head in np.flatnonzero(sequences.is_head):
        isotope = int(head)
        while isotope != NONE and length[isotope] == 0:
            start, n_steps = isotope, opening[isotope]
            while True:
                round_class[isotope] = n_steps
                isotope, steps = _advance(sequences.successor, isotope, n_steps)
                length[start] += steps
                if steps < LAST_FRAME:
                    break
                n_steps = further[isotope]
            length[start] += length[start] > 0
            isotope = sequences.successor[isotope]
    return length, round_class


@compiled
def _advance(successor: IntArray, isotope: int, longest: int) -> tuple[int, int]:
    steps = 0
    while steps < longest and successor[isotope] != NONE:
        isotope, steps = successor[isotope], steps + 1
    return isotope, steps
