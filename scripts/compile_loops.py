"""Compile the loops of the pipeline, so that the first run starts at full speed.

With --readers, for an image, also those that centroid profiles and frames of ion mobility,
and those of de novo sequencing. For an image, and where there is a GPU, also those for a card.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from isoflow.core.files import scratch_folder
from isoflow.core.gpu.driver import missing_driver
from isoflow.core.gpu.stand_in import StandInCard
from isoflow.core.threads import Workers
from isoflow.denovo.masking import mask
from isoflow.denovo.search import ProteinIndex
from isoflow.denovo.sequencer import ion_stack
from isoflow.denovo.sequencer.encoder_input import shifted_copies
from isoflow.denovo.sequencer.peaks import normalise_peaks
from isoflow.denovo.sequencer.query import Precursor, make_query
from isoflow.denovo.vocabulary import Vocabulary
from isoflow.detectors import DEFAULT_DETECTOR, load_detector
from isoflow.detectors.lattice import Lattice, read_weights
from isoflow.detectors.run import detect_in_map, detect_in_range
from isoflow.export.features import write_features
from isoflow.identify.engines.peptide_index.index import Digest
from isoflow.identify.engines.peptide_index.search_space import search_space
from isoflow.identify.engines.peptide_index.shortlist import Spectra, shortlists
from isoflow.identify.engines.settings import SearchSettings
from isoflow.identify.review.inquiry import review
from isoflow.identify.review.sample import Sample
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.enzymes import ENZYMES
from isoflow.peptides.masses import LETTERS, PROTON
from isoflow.quantify.alignment.coordinates import Coordinates, Window, neighbours
from isoflow.quantify.extraction.chromatograms import Chromatograms, extract_chromatograms
from isoflow.quantify.extraction.integration import integrate
from isoflow.quantify.extraction.tables import TARGETS
from isoflow.quantify.extraction.templates import Templates
from isoflow.simulate.maps import random_map
from isoflow.spectra.cleaning.centroid import centroided
from isoflow.spectra.formats.bruker import calibration, lzf_frames, tdf
from isoflow.spectra.map_building import store_maps
from isoflow.spectra.maps.map_file import read_maps
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.sorted_map import sort_map
from isoflow.spectra.maps.tiling import Tile
from isoflow.spectra.msms import build_msms
from isoflow.spectra.spectrum import Spectrum


def compile_detection(peaks: PeakMap, folder: Path) -> None:
    store_maps(
        folder,
        [centroided(replace(scan, is_centroided=True)) for scan in peaks.scans()],
        folder / "map.parquet",
        1,
    )
    with Workers(1) as workers:
        sort_map(peaks.scans(), workers, 0, folder / "sorted").cut((0, np.inf), 0)
    (stored,), _ = read_maps(folder / "map.parquet")
    write_features(detect_in_range(stored, load_detector(DEFAULT_DETECTOR)), folder / "found.tsv")


def compile_for_card(peaks: PeakMap) -> None:
    detect_in_map(peaks, Lattice.of(read_weights(None), StandInCard(makes_ptx=True)))


def compile_index() -> None:
    settings = SearchSettings(ENZYMES[0], 2, 0, 6, 40, (), (), None, None)
    digest, windows = Digest(search_space([LETTERS], settings), 1000), np.ones((1, 1, 2))
    ((_, index),) = digest.parts(windows, max_bytes=0)
    spectra = Spectra(windows, np.ones(1), np.ones(1), np.arange(2), np.zeros((1, 2)))
    shortlists(digest.space, index, spectra, Tolerance(1, "Da"))


def compile_extraction(peaks: PeakMap) -> None:
    targets = TARGETS.build({name: [1] for name in TARGETS.schema.names} | {"faims_cv": [np.nan]})
    run = Chromatograms.of(extract_chromatograms([Tile.of(peaks)], targets))
    templates = Templates.blank(2)
    templates.learn(run)
    integrate(run, templates, np.ones(len(run.kind), bool), 1)
    point = Coordinates._make(np.ones((len(Coordinates._fields), 1)))
    neighbours(point, point, Window(1, 1))


def compile_review() -> None:
    settings = SearchSettings(ENZYMES[0], 2, 0, 6, 40, (), (), None, None)
    mz = np.linspace(200, 900, 20)
    msms = build_msms([Spectrum("", 0, 2, 0, mz, mz.astype(np.float32), True, precursor_mz=500)])
    review(Sample.of([msms], settings), [LETTERS], settings)


def compile_sequencing() -> None:
    vocabulary, rng = Vocabulary(), np.random.default_rng(0)
    tokens, mz = np.arange(10), rng.uniform(100, 1000, 50)
    precursor = Precursor(vocabulary.peptide_mass(vocabulary.masses[tokens]) + PROTON, 1)
    query = make_query(normalise_peaks(mz, mz), precursor, vocabulary)
    state = ion_stack.first_state(query)
    stacks = ion_stack.stacks_along(query, state, tokens)[:1]
    ion_stack.stack_ions(query, state[None], stacks, np.zeros((*stacks.shape[:2], len(state))))
    shifted_copies(query)
    ProteinIndex({"protein": LETTERS}).search(mask(tokens, tokens > 1, vocabulary), vocabulary)


def compile_timstof(peaks: PeakMap) -> None:
    mobility = np.tile(np.float32([1, 0.01]), (peaks.n_peaks, 1))
    detect_in_map(replace(peaks, mobility=mobility), load_detector(DEFAULT_DETECTOR))
    # With the types that the reader passes, since only tests can write a folder for it.
    offsets = np.array([0, 1])
    index, _ = tdf._peaks(tdf._join_planes(np.ones(8, np.uint8)), offsets)
    calibration._solve_quadratic(index, *[1.0] * 5)
    lzf_frames.unpack_scans(bytes([3, 1, 0, 0, 0]), 5 * offsets, 1)


peaks = random_map(np.random.default_rng(0)).peaks
with scratch_folder() as folder:
    compile_detection(peaks, folder)
compile_index()
compile_extraction(peaks)
compile_review()
if "--readers" in sys.argv or not missing_driver():
    compile_for_card(peaks)

if "--readers" in sys.argv:
    mz = np.linspace(500, 500.05, 51)
    profile = 1000 * np.exp(-(((mz - 500.025) / 0.004) ** 2))
    for mobility in (None, np.ones_like(mz)):
        centroided(Spectrum("", 0, 1, 0, mz, profile, mobility=mobility))
    compile_timstof(peaks)
    compile_sequencing()
