"""Adapting the lattice detector to a lab's own runs.

Mass traces on a labelled ion's first three isotopes are positive examples of its charge, and
negative ones of every other. Nothing is assumed about the rest of the run. Misclassified examples
are drawn five times as often. Runs with ion mobility train the networks for those.
"""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import pandas as pd
import torch
from torch.nn import functional

from isoflow.core.errors import IsoflowError
from isoflow.detectors.lattice import Lattice, isodetecting, isogrouping
from isoflow.detectors.lattice.networks import STEPS, network_name, tensors_of
from isoflow.detectors.lattice.patches import gather_patches
from isoflow.detectors.lattice.seeds import propose_seeds
from isoflow.detectors.lattice.tile_arrays import TracedTile
from isoflow.detectors.lattice.training import dataset, grouping_loss, lattice_weights
from isoflow.detectors.lattice.training.labelled_runs import LabelledRun
from isoflow.detectors.run import detect_in_map
from isoflow.detectors.training import Recipe
from isoflow.evaluate.recall import Evaluation
from isoflow.nn.perceptron import CompiledPerceptron, sigmoid
from isoflow.nn.training_loop import Examples, Loss, fit_perceptron
from isoflow.nn.weights import Tensors, Weights

log = logging.getLogger(__name__)

LEARNING_RATE = 3e-4
# Real labels say what known peptides look like, never what noise does. Simulated examples stay
# the majority so that the networks keep telling the two apart.
REAL_SHARE = 0.1
MISTAKE_REPEATS = 5
Split = dict[str, list[LabelledRun]]  # "training" and "held out"


def finetune_lattice(
    base: Weights, runs: Sequence[LabelledRun], recipe: Recipe, threads: int, device: str
) -> Weights:
    """Train `base` further on the runs' labels, mixed with the recipe's simulated maps.

    Runs with ion mobility train the networks for those, and the other runs the plain ones.
    """
    torch.set_num_threads(threads)
    networks: dict[str, Tensors] = {}
    for has_mobility in {run.tile.peaks.has_mobility for run in runs}:
        alike = [run for run in runs if run.tile.peaks.has_mobility == has_mobility]
        networks |= _finetune_pair(base, alike, recipe, threads, device)
    notes = {"data": "fine-tuned", "runs": [run.name for run in runs], "base": base.recipe}
    tuned = lattice_weights(networks, notes | asdict(recipe))
    return replace(tuned, tensors=base.tensors | tuned.tensors)


def _finetune_pair(
    base: Weights, runs: Sequence[LabelledRun], recipe: Recipe, threads: int, device: str
) -> dict[str, Tensors]:
    has_mobility = runs[0].tile.peaks.has_mobility
    detecting, grouping = (tensors_of(base, step, has_mobility) for step in STEPS)
    simulate = partial(dataset.simulate_examples, recipe, threads, has_mobility)
    adapt = partial(_adapt, recipe=recipe, device=device)

    log.info("IsoDetecting: labelling %d runs and simulating %d maps", len(runs), recipe.maps)
    detecting = adapt(
        detecting,
        len(isodetecting.CLASSES),
        Examples.join([_detecting_examples(run) for run in runs]),
        simulate(dataset.detecting_examples, stream=2),
        functional.cross_entropy,
    )
    log.info("IsoGrouping: labelling %d runs and simulating %d maps", len(runs), recipe.maps)
    detect, group = CompiledPerceptron(detecting), CompiledPerceptron(grouping)
    grouping = adapt(
        grouping,
        isogrouping.N_CLASSES,
        Examples.join([_grouping_examples(run, detect, group) for run in runs]),
        simulate(partial(dataset.grouping_examples, detect), stream=3),
        grouping_loss,
    )
    names = [network_name(step, has_mobility) for step in STEPS]
    return dict(zip(names, (detecting, grouping), strict=True))


def split_runs(runs: Sequence[LabelledRun], held_out: Sequence[str]) -> Split:
    """The runs by role. Those named in `held_out` are held out, or every fourth from the last."""
    names = [run.name for run in runs]
    held_out = held_out or names[::-4]
    if set(held_out) - set(names) or set(held_out) == set(names):
        raise IsoflowError(f"--hold-out must name some, but not all, of: {', '.join(names)}.")
    return {
        "training": [run for run in runs if run.name not in held_out],
        "held out": [run for run in runs if run.name in held_out],
    }


def before_and_after(split: Split, before: Weights, after: Weights, threads: int) -> pd.DataFrame:
    """Recall and the other metrics of `Evaluation`, for each run under both weights."""
    rows = {}
    for role, runs in split.items():
        for run in runs:
            for moment, weights in (("before", before), ("after", after)):
                features = detect_in_map(run.tile.peaks, Lattice.of(weights), threads)
                rows[role, run.name, moment] = Evaluation(features.to_pandas(), run.ions).summary()
    table = pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(list(rows)))
    return table.rename(columns={"psms": "labels"}).drop(columns="thesis")


def _adapt(
    tensors: Tensors,
    n_classes: int,
    real: Examples,
    simulated: Examples,
    loss_of: Loss,
    recipe: Recipe,
    device: str,
) -> Tensors:
    """The network trained further. Each epoch draws real examples anew, favouring its mistakes."""
    if len(real.inputs) == 0:
        raise IsoflowError("No label lies on any signal. Check that each belongs to its run.")
    rng = np.random.default_rng(recipe.seed)
    for _ in range(recipe.epochs):
        predicted = CompiledPerceptron(tensors)(real.inputs)[:, :n_classes].argmax(1)
        is_wrong = predicted != real.targets[0]
        log.info("%d of %d real examples are misclassified", is_wrong.sum(), len(is_wrong))
        weight = np.where(is_wrong, MISTAKE_REPEATS, 1)
        count = min(int(REAL_SHARE * len(simulated.inputs)), int(weight.sum()))
        drawn = real.select(rng.choice(len(weight), count, p=weight / weight.sum()))
        mixed = Examples.join([simulated, drawn])
        seed = int(rng.integers(2**31))
        tensors = fit_perceptron(tensors, mixed, loss_of, 1, seed, device, LEARNING_RATE)
    return tensors


def _detecting_examples(run: LabelledRun) -> Examples:
    traced = TracedTile.of(run.tile)
    seeds, _ = propose_seeds(traced)
    rows, isotope = run.label(seeds)
    patches = gather_patches(traced.arrays, seeds.select(rows), isodetecting.SLOTS)
    return Examples(patches, (dataset.detecting_classes(isotope),))


def _grouping_examples(
    run: LabelledRun, detecting: CompiledPerceptron, grouping: CompiledPerceptron
) -> Examples:
    traced = TracedTile.of(run.tile)
    anchors = isodetecting.detect_isotopes(traced, detecting)
    rows, isotope = run.label(anchors.seeds)
    seeds, predictions = anchors.select(rows)
    patches = gather_patches(traced.arrays, seeds, isogrouping.SLOTS, predictions)
    # A real run's true shares are unknown, so the network's present output is the target.
    shares = sigmoid(grouping(patches)[:, isogrouping.N_CLASSES :])
    return Examples(patches, (dataset.grouping_classes(isotope), shares))
