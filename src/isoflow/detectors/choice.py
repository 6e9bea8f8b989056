"""Which processor detects: the CPU, or a card where there is enough work to repay its start."""

import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

from isoflow.core.gpu import driver
from isoflow.detectors import DEFAULT_DETECTOR, WITHOUT_TORCH, Detector, load_detector
from isoflow.detectors.warm_up import warm_up
from isoflow.nn.device import DEVICES, MOST_THREADS, choose_device, log_unrepaid, takes_card
from isoflow.spectra.spectrum import Spectrum

# From so many peaks for each thread, a card saves more time than its start takes.
REPAYING_PEAKS = {"lattice": 1_000_000, "mstracer": math.inf}
REPAYING_PEAKS_WITH_TORCH = 200_000


class DetectorChoice:
    """A detector whose device is settled once the work is known. A card that is taken is kept."""

    def __init__(self, name: str, weights: Path | None, device: str, threads: int) -> None:
        self._name, self._weights, self._requested = name, weights, device
        has_driver = device != "cpu" and not driver.missing_driver()
        if device not in DEVICES or not has_driver:
            choose_device(device)  # which raises at once if that device cannot be had
        if weights or name != DEFAULT_DETECTOR:
            _ = self._on_cpu  # likewise, since only the default is sure to load
        self._on_card: Future[Detector] | None = None
        each = REPAYING_PEAKS.get(name, REPAYING_PEAKS_WITH_TORCH)
        repaying = 0 if device == "cuda" else each * min(threads, MOST_THREADS)
        self._least, self._is_told = repaying if has_driver else math.inf, not has_driver

    def expect(self, peaks: float) -> None:
        """Start the card in the background, if it is the better place for so many peaks."""
        if not self._on_card and peaks >= self._least:
            starter = ThreadPoolExecutor(1)
            self._on_card = starter.submit(self._started)
            starter.shutdown(wait=False)

    def watching(self, spectra: Iterable[Spectrum], runs: int = 1) -> Iterator[Spectrum]:
        """The spectra of one of so many runs. The detector starts while they are being read."""
        peaks = 0
        for spectrum in spectra:
            if not peaks and self._name == DEFAULT_DETECTOR:
                warm_up()  # while other processes read on
            peaks += spectrum.n_peaks
            self.expect(runs * peaks)
            yield spectrum

    def detector(self) -> Detector:
        if self._on_card:
            return self._on_card.result()
        if not self._is_told:
            log_unrepaid("Detecting")
            self._is_told = True
        return self._on_cpu

    @cached_property
    def _on_cpu(self) -> Detector:
        return load_detector(self._name, self._weights)

    def _started(self) -> Detector:
        if takes_card(self._requested, True, "Detecting", self._name not in WITHOUT_TORCH):
            return load_detector(self._name, self._weights, "cuda")
        return self._on_cpu
