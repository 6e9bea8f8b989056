import base64
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from known_truth.maps import match_to_truth
from support import REAL_DATA, needs_real_data, read_tsv
from tims_files import frames_of, write_tims

from isoflow import detect_features, read_features, write_features
from isoflow.cli import main
from isoflow.detectors import load_detector
from isoflow.detectors.lattice import isogrouping, read_weights
from isoflow.detectors.lattice.anchors import Hypotheses
from isoflow.detectors.lattice.isodetecting import detect_isotopes
from isoflow.detectors.lattice.tile_arrays import TracedTile
from isoflow.detectors.lattice.training.labels import label_seeds
from isoflow.detectors.run import detect_in_map
from isoflow.evaluate.recall import Evaluation
from isoflow.identify.precursors.matching import OTHER_MOBILITY, match_psms
from isoflow.identify.psms.hits import Hit, psm_table
from isoflow.peptides.mobility import cross_section
from isoflow.simulate.maps import mobility_map
from isoflow.simulate.render import NO_ION
from isoflow.spectra.cleaning.centroid import centroided
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.tiling import Tile

TWINS = frames_of([1200.6, 1200.6], [0.9, 0.96])


def detected(frames, lattice):
    features = detect_in_map(PeakMap.from_spectra(list(map(centroided, frames))), lattice)
    return features.sort_by("inv_k0")


def test_two_peptides_that_differ_only_in_mobility_are_two_features(lattice):
    features = detected(TWINS, lattice).to_pandas()
    assert features["inv_k0"].tolist() == pytest.approx([0.9, 0.96], abs=0.003)
    assert features["mz"].tolist() == pytest.approx([601.3073] * 2, abs=0.002)
    assert (features["inv_k0_end"] - features["inv_k0_start"]).tolist() == pytest.approx(
        [0.044] * 2, abs=0.005
    )
    assert features["intensity"][0] / features["intensity"][1] == pytest.approx(1, abs=0.15)


def test_mobility_tells_an_ion_from_the_isotope_that_it_lies_on(lattice):
    features = detected(frames_of([1200.6, 1201.603], [0.9, 1.0]), lattice)
    assert features["mz"].to_pylist() == pytest.approx([601.3073, 601.8088], abs=0.002)


def test_a_psm_takes_the_feature_of_its_mobility(lattice):
    features = detected(TWINS, lattice)
    hits = [Hit(str(n), 0.3, 601.3073, 2, "X", inv_k0=k) for n, k in enumerate([0.91, 0.95, 1.1])]
    matches = match_psms(psm_table(hits), features)
    assert matches["feature_id"].to_pylist() == [*features["feature_id"].to_pylist(), None]
    assert matches["reason"][2].as_py() == OTHER_MOBILITY


def test_weights_without_networks_for_mobility_still_serve(tmp_path):
    shipped = read_weights(None)
    plain = {name: tensor for name, tensor in shipped.tensors.items() if "_4d" not in name}
    replace(shipped, tensors=plain).write(tmp_path / "plain.safetensors")
    features = detected(TWINS, load_detector("lattice", tmp_path / "plain.safetensors"))
    assert features["inv_k0"].to_pylist() == pytest.approx([0.9, 0.96], abs=0.003)


def test_a_conformer_close_by_is_no_second_feature(lattice):
    assert len(detected(frames_of([1200.6, 1200.6], [0.9, 0.938]), lattice)) == 1


def by_probability(rows):
    """For each range: by how much more often they are right than stated, and the standard error."""
    bins = rows.groupby(pd.cut(rows.probability, [0, 0.7, 0.95, 1]))
    stated = bins.probability.mean()
    return bins.is_right.mean() - stated, np.sqrt(stated * (1 - stated) / bins.size())


@pytest.mark.slow
def test_probability_is_calibrated_on_frames(lattice):
    """The network judges each hypothesis alone, so that is where its probability must hold.

    Hypotheses then compete for their signal, and the losers are mostly wrong. So the features are
    right at least as often as hypotheses of their probability, but for chance.
    """
    truths = [mobility_map(np.random.default_rng([7, number])) for number in range(4)]
    parts, (detecting, grouping) = [], lattice.mobile
    for truth in truths:
        traced = TracedTile.of(Tile.of(truth.peaks))
        arrays, anchors = traced.arrays, detect_isotopes(traced, detecting)
        found = Hypotheses.unknown(len(anchors.predictions))
        isogrouping.predict_envelopes(arrays, anchors, grouping, found)
        isotope, probability, _ = found.select(anchor := np.flatnonzero(found.probability))
        true_isotope, _ = label_seeds(truth, arrays, anchors.seeds, np.empty(0))
        parts.append(
            pd.DataFrame({"probability": probability, "is_right": true_isotope[anchor] == isotope})
        )
    of_hypotheses, _ = by_probability(pd.concat(parts))
    assert (abs(of_hypotheses) < 0.1).all()

    matched = pd.concat(match_to_truth(t, detect_in_map(t.peaks, lattice)) for t in truths)
    of_features, error = by_probability(matched.assign(is_right=matched.ion != NO_ION))
    assert (of_features > of_hypotheses.clip(upper=0) - 3 * error).all()


def test_the_cross_section_of_a_calibrant():
    # Agilent's tune mix ion, as Stow and others measured it in 2017.
    assert cross_section(np.array(0.9915), np.array(622.029), np.array(1)) == pytest.approx(
        203, 0.005
    )


def mzml(spectra):
    def array(term, values):
        text = base64.b64encode(np.asarray(values, "<f8").tobytes()).decode()
        terms = f'<cvParam {term}/><cvParam accession="MS:1000523"/>'
        return f"<binaryDataArray>{terms}<binary>{text}</binary></binaryDataArray>"

    def element(s):
        arrays = array('accession="MS:1000514"', s.mz) + array(
            'accession="MS:1000515"', s.intensity
        )
        scan = f'<cvParam accession="MS:1000016" value="{s.rt}" unitName="minute"/>'
        if s.mobility is None:
            scan += f'<cvParam accession="MS:1002815" value="{s.inv_k0}"/>'
        else:
            name = "mean inverse reduced ion mobility array"
            arrays += array(f'accession="MS:1003006" name="{name}"', s.mobility)
        level = '<cvParam accession="MS:1000511" value="1"/>'
        return (
            f'<spectrum id="x">{level}<scanList><scan>{scan}</scan></scanList>{arrays}</spectrum>'
        )

    return f"<mzML>{''.join(map(element, spectra))}</mzML>"


def test_mzml_by_frame_or_by_mobility_scan_gives_the_same(tmp_path, lattice):
    scans = [
        replace(f, mz=f.mz[rows], intensity=f.intensity[rows], mobility=None, inv_k0=inv_k0)
        for f in TWINS[8:28]
        for inv_k0 in np.unique(f.mobility)
        for rows in [f.mobility == inv_k0]
    ]
    for spectra in (TWINS[8:28], scans):
        (tmp_path / "a.mzML").write_text(mzml(spectra))
        assert detect_features(tmp_path / "a.mzML").sort_by("inv_k0") == detected(
            TWINS[8:28], lattice
        )


def step(*arguments):
    assert main(["step", *map(str, arguments)]) == 0


def test_the_pipelines_steps_give_the_commands_table_and_it_reads_back(tmp_path, monkeypatch):
    features = detect_features(write_tims(tmp_path / "a.d", TWINS))
    write_features(features, tmp_path / "direct.tsv")
    assert read_features(tmp_path / "direct.tsv").to_pylist() == features.to_pylist()
    monkeypatch.chdir(tmp_path)
    step("convert", "a", "a.d")
    step("tile", "a", "--peaks", 40)
    tiles = sorted(tmp_path.glob("*.tile.parquet"))
    for tile in tiles:
        step("isodetecting", tile, "-o", f"{tile}.found")
    step("isogrouping", "a", *tmp_path.glob("*.found"))
    assert len(tiles) > 1
    assert (tmp_path / "a.features.tsv").read_bytes() == (tmp_path / "direct.tsv").read_bytes()


@pytest.mark.slow
@needs_real_data
def test_a_real_timstof_run():
    features = detect_features(REAL_DATA / "runs" / "hela_tims.d").to_pandas()
    summary = Evaluation(features, read_tsv(REAL_DATA / "psms" / "hela_tims.tsv")).summary()
    assert summary["recall"] >= 95
    assert summary["chance"] <= 5
    assert summary["hedged"] <= 5
