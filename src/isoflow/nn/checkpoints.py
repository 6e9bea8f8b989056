"""Checkpoints: each finished stage of a training is kept, so that a restart can resume."""

import json
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from isoflow.core.errors import FileError
from isoflow.nn.weights import Tensors, Weights

log = logging.getLogger(__name__)

CHECKPOINT_VERSION = 1
REMEDY = "Give another folder as --checkpoints"


def checkpointed(
    folder: Path | None,
    model: str,
    stage: str,
    recipe: dict[str, Any],
    train: Callable[[], Tensors],
) -> Tensors:
    """The tensors of a stage: from `folder` if saved there under this recipe, else from `train`."""
    path, kind = folder and folder / f"{model}.{stage}.safetensors", f"a stage of {model}"
    if path and path.exists():
        saved = Weights.read(path, kind, CHECKPOINT_VERSION, REMEDY)
        if saved.recipe != recipe:
            raise FileError(path, f"it is from another recipe, {json.dumps(saved.recipe)}", REMEDY)
        log.info("%s: taken from %s", stage, path)
        return saved.tensors
    log.info("%s: training", stage)
    tensors = train()
    if path:
        Weights(kind, CHECKPOINT_VERSION, recipe, tensors).write(path)
    return tensors
