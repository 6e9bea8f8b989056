"""Weights files: safetensors that state their detector, format version and training recipe."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from isoflow.core.arrays import FloatArray
from isoflow.core.errors import FileError
from isoflow.core.files import read_head, whole_file

STAMP_KEY = "isoflow"
REMEDY = "Give a file written by `isoflow train`, or leave out --weights"
Tensors = dict[str, FloatArray]


@dataclass(frozen=True)
class Weights:
    """The content of a weights file: a model's tensors by name, and how they were trained."""

    detector: str
    version: int  # of the detector's inputs and outputs
    recipe: dict[str, Any]
    tensors: Tensors

    @classmethod
    def read(cls, path: Path, detector: str, version: int, remedy: str = REMEDY) -> Self:
        """Read weights, refusing any but whole ones for this detector and version."""
        read_head(path)
        try:
            with safe_open(path, framework="numpy") as file:
                stamp = json.loads((file.metadata() or {})[STAMP_KEY])
                tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
            weights = cls(stamp["detector"], stamp["version"], stamp["recipe"], tensors)
            is_whole = stamp["sha256"] == weights.checksum()
        except (SafetensorError, KeyError, TypeError, ValueError):
            raise FileError(path, "it is not a whole isoflow weights file", remedy) from None
        if not is_whole:
            raise FileError(path, "it is damaged: its checksum does not match", remedy)
        if weights.detector != detector:
            cause = f"it holds weights for '{weights.detector}', not for '{detector}'"
            raise FileError(path, cause, remedy)
        if weights.version != version:
            cause = f"it has format version {weights.version}, and this isoflow reads {version}"
            raise FileError(path, cause, "Upgrade isoflow")
        return weights

    def write(self, path: Path) -> None:
        stamp = {"detector": self.detector, "version": self.version, "recipe": self.recipe}
        stamp["sha256"] = self.checksum()
        with whole_file(path) as draft:
            draft.write_bytes(save(self.tensors, {STAMP_KEY: json.dumps(stamp)}))

    def checksum(self) -> str:
        digest = hashlib.sha256()
        for name, tensor in sorted(self.tensors.items()):
            digest.update(f"{name}{tensor.shape}{tensor.dtype}".encode() + tensor.tobytes())
        return digest.hexdigest()

    def of_network(self, network: str) -> Tensors:
        """The tensors of one network, without the prefix that `named` gave them."""
        prefix = f"{network}."
        return {n.removeprefix(prefix): t for n, t in self.tensors.items() if n.startswith(prefix)}


def named(**networks: Tensors) -> Tensors:
    """The tensors of several networks, as `Weights.of_network` takes them apart."""
    return {f"{net}.{name}": t for net, tensors in networks.items() for name, t in tensors.items()}
