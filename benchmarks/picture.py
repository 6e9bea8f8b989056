"""Draw the manual's pictures: a simulated map with its features, and the report of `make demo`."""

import shutil
from pathlib import Path

import numpy as np
from known_truth.maps import orbitrap_map
from playwright.sync_api import sync_playwright

from isoflow.detectors import load_detector
from isoflow.detectors.run import detect_in_map
from isoflow.report.figures.region import write_picture
from isoflow.report.sections.region import Piece, Region

PROJECT = Path(__file__).resolve().parent.parent
WIDTH_MZ = 22


def draw_features() -> None:
    peaks = orbitrap_map(np.random.default_rng(3)).peaks
    features = detect_in_map(peaks, load_detector("lattice"))
    low = peaks.mz.min() + 30
    region = Region((low, low + WIDTH_MZ), (0.4, 2.2))
    piece = Piece.cut(peaks, features, region, len(peaks.mz), len(features))
    write_picture([piece], "A simulated run", PROJECT / "docs/features.png")


def draw_report() -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 850})
        page.goto((PROJECT / "demo/results/report.html").as_uri())
        page.wait_for_selector("#spectrum svg")
        page.add_style_tag(content="nav, #spectrum, #spectrum-caption { display: none }")
        page.add_style_tag(content="#xics .panels { grid-template-columns: repeat(8, 1fr) }")
        page.locator("#changes").screenshot(path=PROJECT / "docs/report.png")


if __name__ == "__main__":
    draw_features()
    draw_report()
