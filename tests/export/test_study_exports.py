import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyopenms
import pytest
from known_truth.features import IonPool
from pyteomics import mass, mztab
from studies import study_of, with_columns
from support import read_tsv

from isoflow.cli import main
from isoflow.core.columns import repeated
from isoflow.core.tables import write_parquet
from isoflow.export.mztab.peptides import PeptideCells
from isoflow.export.provenance.origin import Origin
from isoflow.identify.psms.metadata import Filter, PsmMetadata, Rule, Search
from isoflow.identify.psms.tables import MATCHES
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.notation import bare_sequence
from isoflow.simulate.design import SeriesDesign
from isoflow.spectra.features import FEATURES

POOL = IonPool.random(600, identified=120, duration=30, seed=1)
STUDY = study_of(("a", 1, "low"), ("a", 1, "low"), ("b", 1))
ORIGIN = Origin("/my data/s.csv", "sage", "db.fasta", "Carbamidomethyl (C)", "Oxidation (M)")


def drawn(count, pool=POOL, withheld=0.3, search=None):
    for injection in SeriesDesign((1,) * count, 1, warp=0.2, withheld=withheld).injections():
        features, matches = pool.draw(injection, strays=50)
        rows = np.arange(len(matches))
        known = {"native_id": [f"scan={n}" for n in rows], "score": 20.0 + rows, "q": rows / 1e5}
        yield (
            features,
            MATCHES.build(
                matches.to_pydict() | known,
                PsmMetadata(filter=Filter(Rule.FILES_Q, 0.01), search=search),
            ),
        )


@pytest.fixture
def export(tmp_path, monkeypatch):
    """Quantify and export in the test's folder. Gives the mzTab as pyteomics and OpenMS see it."""

    def run(study, tables):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("sys.stdin", io.StringIO(json.dumps(vars(ORIGIN))))
        study.save(tmp_path / "study.json")
        for run, (features, matches) in zip(study.runs, tables, strict=True):
            write_parquet(features, tmp_path / f"{run.key}.features.parquet")
            if matches is not None:
                write_parquet(matches, tmp_path / f"{run.key}.hits.parquet")
        for step in ("fdr", "link", "quantify", "export_study"):
            assert main(["step", step, "study.json"]) == 0
        openms = pyopenms.MzTabFile()
        openms.store("openms.mzTab", openms.load("study.mzTab"))
        return [read_mztab(tmp_path / f"{name}.mzTab") for name in ("study", "openms")]

    return run


def read_mztab(path):
    with path.open(encoding="utf-8") as stream:
        return mztab.MzTab(stream)


def with_names(**columns):
    """The pool, with other peptides or proteins for its strongest identified ions."""
    ions = POOL.ions.copy()
    strongest = ions.dropna().query("peptide != ''").nlargest(20, "intensity").index
    for column, values in columns.items():
        ions.loc[strongest[: len(values)], column] = values
    return replace(POOL, ions=ions)


def test_both_readers_get_the_values_of_the_study(export):
    tables = list(drawn(3, search=Search("Sage", 9, 9, *[Tolerance(20, "ppm")] * 2)))
    readings = export(STUDY, tables)
    psms = pd.concat(m.to_pandas().assign(run=n) for n, (_, m) in enumerate(tables, 1))
    precursors, proteins = read_tsv("precursors.tsv"), read_tsv("proteins.tsv")
    amounts = precursors.pivot(index="peptide", columns="run", values="amount")
    evidence = precursors.pivot(index="peptide", columns="run", values="evidence")
    assert set(precursors.evidence) == {"identified", "transferred"}
    np.testing.assert_allclose(readings[0].spectrum_match_table.opt_global_q_value, psms.q)
    for read in readings:
        assert (read.mode, read.type) == ("Complete", "Quantification")
        assert read.metadata["study_variable[2]-description"] == "b"
        assert read.metadata["fixed_mod[1]"] == "Carbamidomethyl"

        rows = read.spectrum_match_table
        assert [*rows.sequence] == [*map(bare_sequence, psms.peptide)]
        assert [*rows.spectra_ref] == [f"ms_run[{p.run}]:{p.native_id}" for p in psms.itertuples()]
        np.testing.assert_allclose(rows.retention_time, 60 * psms.rt_min)
        np.testing.assert_allclose(rows.exp_mass_to_charge, psms.mz, rtol=1e-9)
        np.testing.assert_allclose(rows["search_engine_score[1]"], psms.score)

        rows = read.peptide_table.set_index("opt_global_modified_sequence").loc[amounts.index]
        np.testing.assert_allclose(numbers(rows, "abundance_assay"), amounts, rtol=1e-6)
        assert rows.filter(like="evidence").fillna("").to_numpy().tolist() == (
            evidence.fillna("").to_numpy().tolist()
        )
        spread = amounts[["r0", "r1"]].std(axis=1)
        np.testing.assert_allclose(numbers(rows, "stdev")[:, 0], spread, rtol=1e-3)
        best = psms.groupby("peptide").score.max()[amounts.index]
        np.testing.assert_allclose(rows["best_search_engine_score[1]"], best)

        rows = read.protein_table.loc[proteins.protein]
        np.testing.assert_allclose(numbers(rows, "abundance_study"), proteins[["a", "b"]], 1e-6)


def numbers(rows, like):
    return rows.filter(like=like).to_numpy(float)


def test_msstats_has_every_run_of_the_peptides_that_quantify(export):
    pool = with_names(peptide=["SHAREDK", "ORPHANK"], proteins=["P1;P2", ""])
    ours, _ = export(STUDY, drawn(3, pool, withheld=0.5))
    table, precursors = pd.read_csv("msstats.csv"), read_tsv("precursors.tsv")
    amounts = precursors.pivot(index="peptide", columns="run", values="amount")
    given = table.pivot(index="PeptideSequence", columns="Run", values="Intensity")
    assert set(amounts.index) - set(given.index) == {"SHAREDK", "ORPHANK"}
    assert len(table) == 3 * len(given)
    assert table.Intensity.isna().any()
    np.testing.assert_allclose(given, amounts.loc[given.index], rtol=1e-6)
    design = table[["Run", "Condition", "BioReplicate"]].drop_duplicates().to_numpy().tolist()
    assert design == [["r0", "low", "a"], ["r1", "low", "a"], ["r2", "b", "b"]]
    shared = ours.spectrum_match_table.query("sequence == 'SHAREDK'").head(2)
    assert ([*shared.accession], [*shared["unique"]]) == (["P1", "P2"], [0, 0])
    assert shared.index.nunique() == 1


def test_fractions_pairs_and_blanks_are_exported_as_such(export):
    study = study_of(*((s, None, c) for s, c in zip("aabbccddw", "xxyyxxyy ", strict=True)))
    roles = ["sample"] * 8 + ["blank"]
    study = with_columns(study, fraction=[*"ABABABAB", ""], subject=[*"11112222", ""], role=roles)
    ours, _ = export(study, drawn(9))
    design = pd.read_csv("msstats.csv")[["Run", "BioReplicate", "Fraction"]].drop_duplicates()
    assert design.to_numpy().tolist() == [[f"r{n}", 1 + n // 4, 1] for n in range(0, 8, 2)]
    assert ours.metadata["assay[2]-ms_run_ref"] == "ms_run[3],ms_run[4]"
    sums = read_tsv("precursors.tsv").query("run in ('r2', 'r3')").groupby("peptide").amount.sum()
    rows = ours.peptide_table.set_index("opt_global_modified_sequence").loc[sums.index]
    np.testing.assert_allclose(numbers(rows, "abundance_assay")[:, 1], sums, rtol=1e-6)


def test_voltages_are_summed(export):
    ((features, matches),) = drawn(1)
    shifted = [
        table.to_pandas().assign(feature_id=lambda t: t.feature_id + len(features))
        for table in (features, matches)
    ]
    both = FEATURES.build(pd.concat([features.to_pandas(), shifted[0]]))
    voltages = pa.concat_arrays([repeated(volts, len(features)) for volts in (-45, -65)])
    psms = MATCHES.build(pd.concat([matches.to_pandas(), shifted[1]]))
    export(study_of(("a", 1)), [(both.append_column("faims_cv", voltages), psms)])
    expected = 2 * matches.to_pandas().set_index("peptide").intensity.sort_index()
    np.testing.assert_allclose(pd.read_csv("msstats.csv").Intensity, expected, rtol=1e-6)


def test_openms_loads_negative_mass_shifts(export):
    peptides = ["AS[-12.3456]K", "[-1.5000]?AGK", "Q[-17.0265]AK", "[-30.0000]-AVK"]
    names = with_names(peptide=peptides)
    for read in export(study_of(("a", 1, ""), ("b", 1, "")), drawn(2, names, withheld=0)):
        psms = read.spectrum_match_table
        listed = dict(zip(psms.sequence, psms.modifications, strict=True))
        assert [listed[name] for name in ("ASK", "QAK")] == ["2-MOD:00000", "1-UNIMOD:28"]


def test_odd_text_breaks_nothing_and_is_no_formula(export, tmp_path):
    peptides = ["=AK(odd, [x])", '"=G\tK"', "[+12.3456]?AM[+15.9949]K", "AS[+12.3456]K", "NA"]
    proteins = ["=1+1;@b,c", '"=x"', "a\nb", "null", "NA"]
    study = study_of(('"=a", [b]', 1, "=c, [d]|e"), ("-null", 1, "NA"))
    readings = export(study, drawn(2, with_names(peptide=peptides, proteins=proteins), withheld=0))
    for read in readings:
        assert read.protein_table.loc["'=1+1", "ambiguity_members"] == "'@b%2Cc"
        assert {'%22=x"', "a%0Ab", "'null"} < set(read.protein_table.accession)
        assert read.metadata["study_variable[1]-description"] == '%22=a", [b]'
        assert read.metadata["variable_mod[1]"] == "mass shift of +12.3456"
        psms = read.spectrum_match_table
        assert psms.search_engine.isna().all()
        listed = dict(zip(psms.sequence, psms.modifications, strict=True))
        assert listed["AMK"] == "CHEMMOD:+12.3456,2-UNIMOD:35"
        assert listed["ASK"] == "2-CHEMMOD:+12.3456"
    lines = [line.split("\t") for line in (tmp_path / "study.mzTab").read_text().splitlines()]
    assert len({(line[0], len(line)) for line in lines}) == 8  # one width for each kind of line
    assert not [cell for line in lines[1:] for cell in line if re.match('[=+@"-]', cell)]
    table = pd.read_csv("msstats.csv")
    assert set(table.Condition) == {"'=c, [d]|e", "'NA"}
    assert set(table.BioReplicate) == {'"=a", [b]', "'-null"}
    assert {"'=1+1;'@b,c", "a b", "'NA"} < set(table.ProteinName)


@pytest.mark.parametrize("count", [1, 2])
def test_a_study_without_identifications(export, count):
    tables = [(features[: 500 * n], None) for n, (features, _) in enumerate(drawn(count))]
    for read in export(study_of(*[("a", None)] * count), tables):
        assert read.metadata["fixed_mod[1]"] == "No fixed modifications searched"
        assert len(read.protein_table) == len(read.spectrum_match_table) == 0
    assert pd.read_csv("msstats.csv").shape == (0, 11)


def test_psms_are_kept_where_a_run_has_no_features(export):
    ((features, matches),) = drawn(1)
    unmatched = MATCHES.build(matches.to_pydict() | {"feature_id": [None] * len(matches)})
    for read in export(study_of(("a", 1)), [(features[:0], unmatched)]):
        assert (len(read.peptide_table), len(read.spectrum_match_table)) == (0, len(matches))


@pytest.mark.parametrize(
    ("peptide", "sequence", "modifications"),
    [
        ("[+42.0106]-AC[+57.0215]K-[-0.9840]", "ACK", "0-UNIMOD:1,2-UNIMOD:4,4-UNIMOD:2"),
        ("E[-18.0106]E[-18.0106]K", "EEK", "1-UNIMOD:27,2-UNIMOD:23"),
        ("Q[-17.0265]N[-17.0265]K", "QNK", "1-UNIMOD:28,2-UNIMOD:385"),
        ("[+79.9663][+1.5000]?[+42.0106]-SK", "SK", "UNIMOD:21,CHEMMOD:+1.5000,0-UNIMOD:1"),
        ("AS[-12.3456]K", "ASK", "2-MOD:00000"),
        ("AK[+68.0262]R", "AKR", "2-UNIMOD:1363"),
        ("AS(My label)K", "ASK", "null"),
    ],
)
def test_modifications(peptide, sequence, modifications):
    cells = PeptideCells.parse(peptide)
    assert (cells.sequence, cells.modifications({})) == (sequence, modifications)


def test_the_calculated_mass_holds_the_shifts():
    assert PeptideCells.parse("[+1.5000]?AM[+15.9949]K").mass == pytest.approx(
        mass.fast_mass("AMK") + 17.4949
    )


@pytest.mark.parametrize(
    ("spectra", "location"),
    [
        ("../[µ].mzML", "file:///%5B%C2%B5%5D.mzML"),
        ("a.raw", "file:///my%20data/a.raw"),
        ("https://me:secret@example.org/a%20b.mzML?key=1", "https://example.org/a%20b.mzML"),
    ],
)
def test_locations(spectra, location):
    assert ORIGIN.location(spectra) == location
