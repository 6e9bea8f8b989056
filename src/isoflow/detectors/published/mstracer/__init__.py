"""MSTracer (Zeng, 2021): isotope groups, an SVR for their conflicts, and a network for quality.

It takes binned traces, passes them on unclassified, and gives the feature table.

On other data, the thesis recalls 91 to 98% of identifications. Both models have its size. Unlike
there, the scores are on logarithmic scales, since all that matters of a cosine lies just below 1.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.core.errors import FileError
from isoflow.detectors.published import trace_detector
from isoflow.detectors.published.binned_traces import BinnedTraces
from isoflow.detectors.published.mstracer.candidates import N_SCORES, Candidates
from isoflow.detectors.published.mstracer.conflicts import Svr, resolve_conflicts
from isoflow.detectors.published.trace_features import table_of_groups
from isoflow.nn.dense import layers_of
from isoflow.nn.device import processor_of
from isoflow.nn.perceptron import CompiledPerceptron, sigmoid
from isoflow.nn.weights import REMEDY, Weights
from isoflow.spectra.maps.tiling import Tile

NAME = "mstracer"
WEIGHTS_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("weights.safetensors")
MIN_PROBABILITY = 0.1


@dataclass(frozen=True)
class MsTracer(trace_detector.TraceDetector):
    svr: Svr
    quality: CompiledPerceptron
    n_outputs = 0  # a trace is a local maximum already, so nothing is predicted for it

    def predict_block(self, tile: Tile, traces: BinnedTraces, low: int, high: int) -> FloatArray:
        return np.empty((len(traces.mz), 0))

    def find_features(
        self, run: Tile, traces: BinnedTraces, predictions: FloatArray, threads: int
    ) -> pa.Table:
        found = resolve_conflicts(Candidates.of(traces, run.statistics), self.svr, threads)
        probability = sigmoid(self.quality(found.for_quality())[:, 0])
        is_kept = probability >= MIN_PROBABILITY
        groups = found.groups.select(is_kept)
        return table_of_groups(run, found.sequences, groups, probability[is_kept])


def load(weights: Path | None, device: str) -> MsTracer:
    path = weights or SHIPPED_WEIGHTS
    stored = Weights.read(path, NAME, WEIGHTS_VERSION)
    svr, quality = stored.of_network("svr"), stored.of_network("quality")
    layers = layers_of(quality)
    if set(svr) != set(Svr._fields) or not layers or layers[0][0].shape[1] != N_SCORES:
        raise FileError(path, f"its models are not those of {NAME}", REMEDY)
    return MsTracer(Svr(**svr), CompiledPerceptron(quality, processor_of(device)))
