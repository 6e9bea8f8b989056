"""What a card is worth, and further cores: ratios between jobs that ran in turn on one machine.

A job is held to so many of the machine's cores. Those that need a card, or more cores than there
are, are left out.
"""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median

import pandas as pd
from agreement import feature_agreement
from speed import COPIES, repeated_scans, study_cost
from tools import THIS, WORK, measure

from isoflow import read_features
from isoflow.core.gpu.driver import missing_card
from isoflow.core.threads import thread_count
from isoflow.detectors import PUBLISHED, load_detector
from isoflow.detectors.run import detect_in_range
from isoflow.spectra.map_building import searchable_maps
from isoflow.spectra.reader import read_spectra

CORES = thread_count(None)
ROUNDS = 5
STUDY_SIZE = 8
Job = Callable[[], float]  # gives its seconds


@contextmanager
def held_to(cores: int) -> Iterator[None]:
    """Only Linux can."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:cores])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def compared(slower: Job, faster: Job, rounds: int = ROUNDS) -> dict[str, float]:
    times = [(slower(), faster()) for _ in range(rounds)]
    ratios = [one / other for one, other in times]
    seconds = dict(zip(("seconds", "against"), map(median, zip(*times, strict=True)), strict=True))
    return seconds | {"ratio": median(ratios), "least": min(ratios), "most": max(ratios)}


def output_of(device: str) -> Path:
    return WORK / f"on_{device}.tsv"


def detect(run: Path, device: str, cores: int, *flags: str, checkout: Path = THIS) -> float:
    command = [_program(checkout, "isoflow"), "detect", run, "-o", output_of(device), *flags]
    with held_to(cores):
        return measure([*command, "--device", device], output_of(device)).seconds


def agreement() -> float:
    """Of the last two runs of `detect`, in percent."""
    return 100 * feature_agreement(*(read_features(output_of(name)) for name in ("cuda", "cpu")))


def long_run(run: Path, pairs: Sequence[tuple[int, int]] = ((1, 2), (4, 16))) -> pd.DataFrame:
    """The run, COPIES times end to end."""
    whole, rows = partial(detect, repeated_scans(run, COPIES)), {}
    whole("auto", CORES)  # so that nothing is compiled while it is timed
    for few, many in pairs:
        if many <= CORES:
            jobs = (partial(whole, "cpu", cores) for cores in (few, many))
            rows[f"{few} against {many} cores"] = compared(*jobs)
    if not missing_card():
        times = compared(partial(whole, "cpu", 4), partial(whole, "cuda", 4))
        rows["4 cores against them and a card"] = times | {"same features, %": agreement()}
        rows["the same, from map to features"] = _map_to_features(repeated_scans(run, COPIES))
    return pd.DataFrame(rows).T.round(2)


def _map_to_features(run: Path) -> dict[str, float]:
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder, held_to(4):
        (peaks,) = searchable_maps(run, read_spectra(run, {1}), Path(folder), 4)

        def seconds(device: str) -> float:
            start = time.perf_counter()
            detect_in_range(peaks, load_detector("lattice", device=device), 4)
            return time.perf_counter() - start

        seconds("cuda")
        times = compared(partial(seconds, "cpu"), partial(seconds, "cuda"))
    logging.disable(logging.NOTSET)
    query = ["nvidia-smi", "--query-gpu=memory.used", "--format=csv,noheader,nounits"]
    # The process keeps the most that it ever needed.
    return times | {"card's memory, GB": float(subprocess.check_output(query).split()[0]) / 1024}


def under_auto(runs: list[Path]) -> pd.DataFrame:
    """The CPU's time against that with the device left to isoflow."""
    rows = {}
    for run in runs:
        for cores in sorted({min(4, CORES), CORES}):
            times = compared(*(partial(detect, run, name, cores) for name in ("cpu", "auto")))
            took_card = "on the GPU" in output_of("auto").with_suffix(".log").read_text()
            rows[run.stem, cores] = times | {"took the card": took_card}
    return pd.DataFrame.from_dict(rows, "index").round(2)


def published(run: Path) -> pd.DataFrame:
    """All cores against them and a card."""
    rows = {}
    for name in PUBLISHED:
        jobs = [partial(detect, run, on, CORES, "--detector", name) for on in ("cpu", "cuda")]
        rows[name] = compared(*jobs, rounds=1) | {"same features, %": agreement()}
    return pd.DataFrame(rows).T.drop(columns=["least", "most"]).round(2)


def sequencing(run: Path) -> pd.Series:
    """De novo, on all cores against them and a card."""

    def seconds(device: str) -> float:
        command = [_program(THIS, "isoflow"), "denovo", run, "-o", output_of(device)]
        return measure([*command, "--device", device], output_of(device)).seconds

    times = compared(partial(seconds, "cpu"), partial(seconds, "cuda"), rounds=1)
    tables = [pd.read_csv(output_of(device), sep="\t") for device in ("cpu", "cuda")]
    same = len(pd.merge(*tables, on=["native_id", "peptide"])) / max(map(len, tables))
    return pd.Series(times | {"same peptides, %": 100 * same}).drop(["least", "most"]).round(2)


def study(run: Path, flags: list[str | Path], checkout: Path = THIS) -> float:
    """The pipeline on STUDY_SIZE copies of a run, which `flags` say how to search."""
    return study_cost(run, STUDY_SIZE, *flags, checkout=checkout).seconds


def studies(run: Path, flags: list[str | Path], earlier: Path | None) -> pd.DataFrame:
    """`earlier` is an installed checkout of another version, to compare with."""
    on_card = study(run, [*flags, "-profile", "gpu"])
    rows = {
        "the pipeline, without a card": compared(partial(study, run, flags), lambda: on_card, 1)
    }
    if earlier:
        before = partial(study, run, flags, earlier)
        rows["the earlier pipeline, without a card"] = compared(before, lambda: on_card, 1)
        pointiso = partial(detect, run, "cuda", CORES, "--detector", "pointiso")
        before = partial(pointiso, checkout=earlier)
        rows["the earlier pointiso, with a card"] = compared(before, pointiso, 1)
    return pd.DataFrame(rows).T.drop(columns=["least", "most"]).round(2)


def _program(checkout: Path, name: str) -> Path:
    return (
        Path(sys.executable).with_name(name) if checkout == THIS else checkout / ".venv/bin" / name
    )
