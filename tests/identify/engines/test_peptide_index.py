"""Sage's candidates: from our index as from its own, from parts as from the whole."""

import tracemalloc
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from known_truth.chimeras import Chimeras
from known_truth.sage_index import SageWithOwnIndex
from pyteomics.mass import fast_mass
from searches import DEFAULTS, engine, made_up_msms

from isoflow.core.columns import with_columns
from isoflow.core.errors import IsoflowError
from isoflow.core.files import MB
from isoflow.identify.engines import Resources
from isoflow.identify.engines.engine import fasta_text
from isoflow.identify.engines.peptide_index.index import Digest
from isoflow.identify.psms.confidence import Confidence
from isoflow.identify.psms.metadata import Skipped
from isoflow.identify.psms.tables import PSMS
from isoflow.identify.search.parts import Part, search_part
from isoflow.identify.search.run import search_run
from isoflow.identify.tolerances import Tolerance, Tolerances
from isoflow.peptides.activation import Activation
from isoflow.peptides.masses import PROTON
from isoflow.spectra.msms import build_msms
from isoflow.spectra.spectrum import Spectrum

LETTERS = list("ACDEFGHIKLMNPQRSTVWY")
USUAL = Tolerances(Tolerance(10, "ppm"), Tolerance(20, "ppm"))
SPACES = {
    "usual": {},
    "phospho": {"variable_mods": "Phospho (STY), Oxidation (M), Acetyl (Protein N-term)"},
    "semi-specific": {"digest": "semi-specific"},
    "non-specific": {
        "digest": "non-specific",
        "min_peptide_length": "8",
        "max_peptide_length": "12",
    },
    "termini": {
        "enzyme": "Asp-N",
        "fixed_mods": "TMT6plex (K), TMT6plex (N-term)",
        "variable_mods": "Acetyl (K), Acetyl (Protein N-term), -9 (N-term D), Amidated (C-term)",
    },
}
every_space = pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)


def random_proteins(count, length=120, seed=0):
    rng = np.random.default_rng(seed)
    return [(f"P{n}", "A" + "".join(rng.choice(LETTERS, length))) for n in range(count)]


def tangled_proteins():
    """With shared peptides, targets that equal decoys, ties of I and L, and unknown residues."""
    proteins = random_proteins(12)
    first, second, third = (sequence for _, sequence in proteins[:3])
    pieces = second.replace("K", "K ").replace("R", "R ").split()
    mirrored = "".join(piece[:1] + piece[1:-1][::-1] + piece[1:][-1:] for piece in pieces)
    more = {"TWIN": first, "MIRROR": mirrored, "LEU": third.replace("I", "L")}
    return [*proteins, *more.items(), ("UNKNOWN", f"{first[:30]}X{first[31:60]}*{third[:50]}")]


@pytest.fixture
def fasta(tmp_path):
    def write(proteins):
        (path := tmp_path / "db.fasta").write_text(fasta_text(proteins))
        return Resources(path)

    return write


def proposed(chosen, msms, tolerances=USUAL):
    return chosen.propose(msms, tolerances, Confidence(), None).rows


def spectra_of(reference, count):
    """Those of targets and decoys from all over Sage's own index, with their exact peptides."""
    index = reference._index.get_py_ptr().peptides
    chosen = np.random.default_rng(0).choice(len(index), count, replace=False)
    peptides = []
    for peptide in (index[n] for n in chosen):
        shifts = np.array(peptide.modifications)
        shifts[[0, -1]] += peptide.n_term or 0, peptide.c_term or 0
        peptides.append((peptide.sequence, dict(enumerate(shifts))))
    return made_up_msms(*peptides)


@every_space
def test_the_best_candidates_are_those_of_sages_own_index(fasta, space):
    resources = fasta(tangled_proteins())
    reference = SageWithOwnIndex(DEFAULTS | space, resources)
    msms = spectra_of(reference, 300)

    def best(chosen):
        rows = proposed(chosen, msms)
        rows = rows[rows.score > rows.groupby("query").score.transform("max") - 1e-3]
        return rows.sort_values(["query", "peptide"], ignore_index=True)

    ours, expected = best(engine("sage", resources, **space)), best(reference)
    assert expected["query"].nunique() == 300
    assert 50 < expected.is_decoy.sum() < 200
    assert expected.proteins.str.contains(";").any()
    # Of a peptide that is specific in one protein only, Sage keeps either flag.
    expected.loc[expected.proteins.str.contains(";"), "is_semi_specific"] &= ours.is_semi_specific
    pd.testing.assert_frame_equal(ours, expected, check_dtype=False, atol=1e-3)


@every_space
@pytest.mark.parametrize("tolerances", [USUAL, Tolerances(*[Tolerance(0.5, "Da")] * 2, 2)])
def test_the_number_of_parts_changes_no_candidate(fasta, space, tolerances, monkeypatch):
    resources, sizes, index_of = fasta(tangled_proteins()), [], Digest._index_of

    def measured(digest, is_needed):
        sizes.append((index := index_of(digest, is_needed)).entries.nbytes)
        return index

    monkeypatch.setattr(Digest, "_index_of", measured)
    msms = spectra_of(SageWithOwnIndex(DEFAULTS | space, resources), 40)
    msms = with_columns(msms, precursor_charge=np.tile([2, 2, 2, 0], 10))
    whole = proposed(engine("sage", resources, **space), msms, tolerances)
    assert whole["query"].nunique() == 40
    assert whole.is_decoy.any()
    (size,) = sizes
    for share in (100, 2000):
        sizes.clear()
        little = replace(resources, memory_mb=size / share / MB, threads=2)
        cut = proposed(engine("sage", little, **space), msms, tolerances)
        assert len(sizes) > 2
        pd.testing.assert_frame_equal(cut, whole, check_exact=True)


@pytest.mark.slow
def test_the_index_keeps_to_its_share_of_the_memory(fasta):
    resources = fasta(proteins := random_proteins(1500, 400))
    peptides = [(sequence[:length], {}) for length in range(6, 41) for _, sequence in proteins[:20]]
    msms, wide = made_up_msms(*peptides), Tolerances(Tolerance(0.5, "Da"), USUAL.fragments)

    def peak_mb(memory_mb):
        chosen = engine("sage", replace(resources, memory_mb=memory_mb), digest="non-specific")
        tracemalloc.start()
        proposed(chosen, msms, wide)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak / MB, chosen.index_bytes() / MB

    peak, whole = peak_mb(None)
    assert 150 < whole < peak < whole + 60
    assert peak_mb(90)[0] < 90


@cache
def drawn():
    return Chimeras.draw(300, 1, drift_ppm=5)


@pytest.mark.parametrize("is_guided", [True, False])
def test_a_run_that_is_searched_in_parts_has_the_same_hits(tmp_path, is_guided):
    (path := tmp_path / "db.fasta").write_text(drawn().fasta)
    features = drawn().features if is_guided else None
    run = engine("sage", Resources(path)), drawn().msms, Confidence(), path, features
    parts = [search_part(*run, Part(number, 3)) for number in (3, 1, 2)]
    assert all(len(part) > 20 for part in parts)
    assert search_run(*run, parts).equals(search_run(*run), check_metadata=True)
    with pytest.raises(IsoflowError, match=r"parts 1 of 3, 3 of 3\. Give each part once"):
        search_run(*run, parts[:2])


def test_parts_may_be_empty(fasta):
    chosen = engine("sage", fasta([("P", "SDFGHLNEAK")]))
    for msms, hits in ((made_up_msms(("SDFGHLNEAK", {})), 1), (build_msms([]), 0)):
        run = chosen, msms, Confidence(), None, None
        psms = search_run(*run, [search_part(*run, Part(number, 2)) for number in (1, 2)])
        assert len(psms) == hits
    assert PSMS.metadata(psms).skipped == Skipped.NO_SPECTRA


@pytest.mark.parametrize("enzyme", ["Trypsin", "Lys-N"])
def test_a_protein_may_lose_its_first_methionine_and_no_other(fasta, enzyme):
    end = "K" * (enzyme == "Trypsin")
    resources = fasta([("MET", "MSDFGHLNEAKMLVTDEYFAGK"), ("ALA", "ATTGNEFDAVLHK")])
    wanted = [f"SDFGHLNEA{end}", f"MSDFGHLNEA{end}"]
    unwanted = [f"LVTDEYFAG{end}", f"TTGNEFDAVLH{end}", f"DFGHLNEA{end}"]
    chosen = engine("sage", resources, enzyme=enzyme, missed_cleavages="0", variable_mods="")
    rows = proposed(chosen, made_up_msms(*((sequence, {}) for sequence in wanted + unwanted)))
    assert rows[~rows.is_decoy].peptide.tolist() == wanted
    assert set(rows[~rows.is_decoy].proteins) == {"MET"}
    assert chosen.index_bytes() == 8 * 4  # one peptide more than the three of the plain digest


def test_a_peptide_is_semi_specific_only_if_it_is_so_everywhere(fasta):
    resources = fasta([("A", "MSDFGHLNEAKAQLVTDEYFAGR"), ("B", "GGKQLVTDEYFAGR")])
    peptides = ("SDFGHLNEAK", "DFGHLNEAK", "QLVTDEYFAGR")
    msms = made_up_msms(*((sequence, {}) for sequence in peptides))
    rows = proposed(engine("sage", resources, digest="semi-specific"), msms).drop_duplicates(
        "query"
    )
    assert rows.is_semi_specific.tolist() == [False, True, False]
    assert rows.proteins.tolist() == ["A", "A", "A;B"]


def test_a_decoy_that_differs_from_a_target_only_in_i_and_l_is_dropped(fasta):
    """It would tie with the target on that peptide's spectra, and win half of them."""
    resources = fasta([("A", "DIYAYLR"), ("B", "SDEFGLK"), ("C", "SIGFEDK"), ("D", "SDEFGIK")])
    rows = proposed(engine("sage", resources), made_up_msms(("DIYAYLR", {}), ("SDEFGLK", {})))
    assert not rows.is_decoy.any()
    assert {"DIYAYLR": "A", "SDEFGLK": "B", "SDEFGIK": "D"}.items() <= set(
        zip(rows.peptide, rows.proteins, strict=True)
    )


def fragmented(sequence, series, activation):
    """By pyteomics, with the z ion as the radical."""
    ions = [
        fast_mass(part, ion_type=letter.replace("z", "z-dot"), charge=1)
        for letter in series
        for cut in range(1, len(sequence))
        for part in [sequence[:cut] if letter in "bc" else sequence[cut:]]
    ]
    precursor = {"precursor_mz": fast_mass(sequence) / 2 + PROTON, "precursor_charge": 2}
    peaks = np.sort(ions), np.full(len(ions), 100, np.float32)
    msms = build_msms([Spectrum("scan=1", 1, 2, 1.0, *peaks, True, **precursor)])
    return with_columns(msms, activation=pa.array([activation.value]))


def test_each_spectrum_of_a_mixed_run_is_searched_for_its_own_ions(fasta):
    sequence, chosen = "QLVTDEYFAGR", engine("sage", fasta([("P", "GGKQLVTDEYFAGR")]))
    right = [fragmented(sequence, activation.series, activation) for activation in Activation]
    halves = [fragmented(sequence, series, Activation.ETHCD) for series in ("by", "cz")]
    wrong = [
        fragmented(sequence, "cz", Activation.COLLISION),
        fragmented(sequence, "by", Activation.ETD),
    ]
    rows = proposed(chosen, pa.concat_tables(right + halves + wrong)).drop_duplicates("query")
    assert rows["query"].tolist() == [0, 1, 2, 3, 4]
    assert set(rows.peptide) == {sequence}
    # The hyperscore of ten ions in each series, of which Sage takes log(10!) by Stirling.
    collision, etd, ethcd, *_ = rows.score
    series = (collision - np.log1p(2000)) / 2
    assert series == pytest.approx(np.log(3628800), rel=0.1)
    assert etd == pytest.approx(collision)
    assert ethcd == pytest.approx(np.log1p(4000) + 4 * series)


@every_space
def test_the_size_of_a_search_is_known_within_a_factor_of_two(fasta, space):
    resources = fasta(random_proteins(40))
    peptides = SageWithOwnIndex(DEFAULTS | space, resources)._index.num_peptides
    assert peptides / 2 < engine("sage", resources, **space)._digest.forms() < peptides * 2


def test_a_search_that_cannot_finish_is_refused_with_its_size_and_the_way_out(fasta):
    resources, mods = fasta(random_proteins(2000, 500)), "Phospho (STY), Methyl (DEKR), GG (K)"
    assert engine("sage", resources, digest="non-specific", variable_mods=mods).check()
    vast = {"digest": "non-specific", "variable_mods": mods, "precursor_tolerance": "5 Da"}
    with pytest.raises(IsoflowError) as refusal:
        engine("sage", resources, **vast).check()
    refusal.match(r"about [\d,]+ million peptides.* would take [\d,]+ CPU hours")
    refusal.match("narrower --precursor_tolerance, fewer --variable_mods, a more specific --digest")


def test_too_many_kinds_of_modification_are_refused(fasta):
    mods = ", ".join(f"+{mass} (K)" for mass in range(1, 64))
    with pytest.raises(IsoflowError, match="63 different masses"):
        engine("sage", fasta(random_proteins(1)), variable_mods=mods).check()


def test_the_last_of_many_kinds_of_modification_is_found(fasta):
    mods = ", ".join(f"+{mass}.5 ({'W' if mass < 62 else 'D'})" for mass in range(1, 63))
    chosen = engine("sage", fasta([("P", "SDFGHLNDAK")]), variable_mods=mods)
    rows = proposed(chosen, made_up_msms(("SDFGHLNDAK", {1: 62.5, 7: 62.5})))
    assert rows.peptide[0] == "SD[+62.5000]FGHLND[+62.5000]AK"
