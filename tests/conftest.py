import shutil
import sys

import numpy as np
import pytest
from hypothesis import settings

from isoflow.core import processes
from isoflow.core.gpu.card import first_card
from isoflow.core.gpu.driver import missing_card
from isoflow.core.gpu.stand_in import StandInCard
from isoflow.detectors import load_detector
from isoflow.simulate.design import SeriesDesign
from isoflow.simulate.maps import random_map
from isoflow.simulate.series_files import simulate_series

# The same examples on every run, however busy the machine.
settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")

DRAWN = "() => [...document.querySelectorAll('.plot')].every(plot => plot.querySelector('svg'))"


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and (obstacle := missing_card()):
        pytest.skip(obstacle)


@pytest.fixture(params=["stand-in", pytest.param("real", marks=pytest.mark.gpu)])
def card(request):
    return first_card() if request.param == "real" else StandInCard()


@pytest.fixture
def forking(monkeypatch):
    """As in the `isoflow` command."""
    if sys.platform != "linux":
        pytest.skip("only on Linux does isoflow fork")
    monkeypatch.setattr(processes, "_may_fork", True)


@pytest.fixture(scope="session")
def lattice():
    return load_detector("lattice")


@pytest.fixture(scope="session")
def small_series(tmp_path_factory):
    """The folder of three short simulated runs with MS/MS, and their FASTA."""
    design = SeriesDesign(concentrations=(1, 3, 9), replicates=1, proteins=8, seed=5)
    return simulate_series(design, tmp_path_factory.mktemp("series")).parent


@pytest.fixture(scope="session")
def small_run(small_series):
    return small_series / "s2_r1.mzML"


@pytest.fixture(scope="session")
def crowded_map():
    maps = (random_map(np.random.default_rng([99, number])) for number in range(8))
    return max(maps, key=lambda truth: (truth.peak_ion[:, 0] >= 0).sum() / len(truth.peaks.rt))


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright  # so that `pytest -m gpu` runs without it

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def visit(browser):
    """Open a page and wait for its plots. Any request, error or dialog fails the test."""
    page, faults = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))

    def opened(path):
        page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
        page.goto(path.as_uri())
        page.wait_for_function(DRAWN)
        return page

    yield opened
    page.close()
    assert faults == []
