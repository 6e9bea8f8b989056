"""Every detector and peer on the same runs."""

from pathlib import Path

import accuracy
import pandas as pd
from safetensors.numpy import load_file
from tools import DETECTORS, PEER_TOOLS, execute, features_of, output_of

from isoflow.detectors import detector_module
from isoflow.evaluate.recall import Evaluation
from isoflow.spectra.map_building import build_map
from isoflow.spectra.reader import read_spectra


def parameters(detector: str) -> int:
    weights = detector_module(detector).SHIPPED_WEIGHTS
    return sum(tensor.size for tensor in load_file(weights).values())


def compare(runs: list[Path], psms: Path) -> dict[str, pd.DataFrame]:
    """The first run by itself and with times, and the others pooled."""
    scores = []
    for run in runs[::-1]:  # the short ones first, so that all is compiled when it is timed
        rt_last = build_map(run, list(read_spectra(run, {1}))).rt[-1]
        tools = (*DETECTORS, *PEER_TOOLS)
        costs = {
            tool: vars(execute(tool, run)) for tool in tools if tool in DETECTORS or run == runs[0]
        }
        features = {tool: features_of(tool, run, rt_last) for tool in tools}
        scores.append(
            accuracy.against_psms(features, pd.read_csv(psms / f"{run.stem}.tsv", sep="\t"))
        )
    largest = scores.pop().join(pd.DataFrame(costs).T)
    largest["times lattice's"] = largest["seconds"] / largest["seconds"]["lattice"]
    largest["parameters"] = pd.Series({name: parameters(name) for name in DETECTORS})
    tables = {runs[0].stem: largest.round(2)}
    return tables | (
        {f"the other {len(scores)} runs, pooled": accuracy.pooled(scores)} if scores else {}
    )


def with_mobility(run: Path, psms: Path) -> pd.DataFrame:
    rows = {}
    for detector in DETECTORS:
        cost = execute(detector, run)
        tables = (pd.read_csv(path, sep="\t") for path in (output_of(detector, run), psms))
        rows[detector] = Evaluation(*tables).summary() | vars(cost)
    return pd.DataFrame(rows).T.round(2)
