"""The mzTab and its peak lists, as outside readers see them."""

import io
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pandas as pd
import pyopenms
import pytest
from known_truth.features import IonPool, phosphosites
from pyteomics import mgf, mztab
from studies import study_of, with_columns
from support import PROJECT, scan

from isoflow.cli import main
from isoflow.core.errors import IsoflowError
from isoflow.core.table_parts import writing_parts
from isoflow.core.tables import write_parquet
from isoflow.export.provenance.statements import parse_instrument, parse_species
from isoflow.identify.psms.metadata import Filter, PsmMetadata, Rule, Search
from isoflow.identify.psms.tables import MATCHES
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.notation import bare_sequence
from isoflow.simulate.design import SeriesDesign
from isoflow.spectra.coverage import COVERAGE, CoverageMetadata
from isoflow.spectra.msms import MSMS, build_msms

POOL = IonPool.random(300, identified=60, duration=30, seed=1)
STUDY = with_columns(study_of(("a", None), ("b", None)), spectra=["r0.mzML.gz", "r1.raw"])
ID_FORMATS = ["spectrum={}", "controllerType=0 controllerNumber=1 scan={}"]
METADATA = PsmMetadata(
    filter=Filter(Rule.FILES_Q, 0.01), search=Search("Sage", 9, 9, *[Tolerance(20, "ppm")] * 2)
)
PHOSPHO = "GS[+79.9663]TAWK"
# These take the place of the first PSMs. The last has no feature, and so no abundance.
PEPTIDES = ["MFIRSTK", PHOSPHO, "SHAREDK", "LASTLY", "SECQNDWK", "LQNELYK"]
PROTEINS = {
    "ONE The first OS=Zea mays OX=4577": "MFIRSTKGSTAWKSHAREDKIASTIY",
    "PART Adds no peptide": "WWKSHAREDKWW",
    "TWO": "AARSHAREDKSECQNDWKAA",
    "TWO_TWIN": "RSHAREDKSECQNDWK",
    "UNMEASURED OS=Mus musculus": "KLQNELYKP",
}
MAIZE = "OS=Zea mays OX=4577"


def write_run(key, injection, id_format):
    features, matches = POOL.draw(injection, strays=20)
    psms = matches.to_pandas()
    psms.loc[: len(PEPTIDES) - 1, "peptide"] = PEPTIDES
    psms.loc[len(PEPTIDES) - 1, ["feature_id", "mz"]] = None, 1999.0
    psms["sites"] = [phosphosites(p, 0.99996) if p == PHOSPHO else [] for p in psms.peptide]
    psms["native_id"] = [id_format.format(3 * n + 5) for n in psms.index]
    psms = psms.assign(score=20.0 + psms.index, q=1e-4)
    spectra = [
        replace(scan(p.rt_min, [100.0, p.mz], level=2, precursor_mz=p.mz), native_id=p.native_id)
        for p in psms[::-1].itertuples()
    ]
    with writing_parts(MSMS, Path(f"{key}.msms.parquet")) as msms:
        for part in ([scan(0.5, level=2, precursor_mz=1.0), *spectra[:9]], spectra[9:]):
            msms.write(build_msms(part))
    write_parquet(features, Path(f"{key}.features.parquet"))
    write_parquet(MATCHES.build(psms, METADATA), Path(f"{key}.hits.parquet"))
    return psms


@pytest.fixture(scope="module")
def quantified(tmp_path_factory):
    """A task's folder, with all that comes before the export. Only r1's file names its model."""
    folder = tmp_path_factory.mktemp("my study")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        STUDY.save(Path("study.json"))
        injections = SeriesDesign((1, 1), 1, withheld=0).injections()
        psms = pd.concat(map(write_run, ["r0", "r1"], injections, ID_FORMATS))
        others = sorted(set(psms.peptide) - set(PEPTIDES))
        entries = PROTEINS | {f"P{n} {MAIZE}": f"R{bare_sequence(p)}" for n, p in enumerate(others)}
        Path("db.fasta").write_text("".join(f">{h}\n{s}\n" for h, s in entries.items()))
        assert main(["step", "fdr", "study.json", "--fasta", "db.fasta"]) == 0
        for step in (["link", "study.json"], ["quantify", "study.json"]):
            assert main(["step", *step]) == 0
        for run in STUDY.runs:
            assert main(["step", "export_peak_list", run.key]) == 0
        stated = CoverageMetadata(instrument="Orbitrap Fusion")
        coverage = COVERAGE.with_metadata(COVERAGE.schema.empty_table(), stated)
        write_parquet(coverage, Path("r1.coverage.parquet"))
    return folder


@pytest.fixture
def export(quantified, tmp_path, monkeypatch):
    """Works on a copy. Gives the mzTab as pyteomics reads it, and as OpenMS saves it again."""
    monkeypatch.chdir(shutil.copytree(quantified, tmp_path / "my study"))

    def run(**origin):
        origin = {"sheet": "/data/s.csv", "search_engine": "sage", "database": "db"} | origin
        origin |= {"fixed_mods": "none", "variable_mods": "Phospho (ST)"}
        origin["search_settings"] = {"enzyme": "trypsin"}
        monkeypatch.setattr("sys.stdin", io.StringIO(json.dumps(origin)))
        assert main(["step", "export_study", "study.json", "--fasta", "db.fasta"]) == 0
        openms = pyopenms.MzTabFile()
        openms.store("openms.mzTab", openms.load("study.mzTab"))
        texts = (Path(f"{name}.mzTab").read_text() for name in ("study", "openms"))
        return [mztab.MzTab(io.StringIO(text)) for text in texts]

    return run


def test_every_reference_leads_to_its_spectrum(export, capsys):
    for read in export(peak_lists=str(Path.cwd()), instrument="Q Exactive"):
        lists = {}
        for run in ("ms_run[1]", "ms_run[2]"):
            assert read.metadata[f"{run}-id_format"] == "multiple peak list nativeID format"
            path = unquote(urlsplit(read.metadata[f"{run}-location"]).path)
            with mgf.MGF(path) as spectra:
                lists[run] = list(spectra)
            pyopenms.MascotGenericFile().load(path, loaded := pyopenms.MSExperiment())
            assert loaded.size() == len(lists[run])

        def spectra_of(rows, lists=lists):
            places = (reference.split(":index=") for reference in rows.spectra_ref)
            return pd.DataFrame(lists[run][int(index)]["params"] for run, index in places)

        psms = read.spectrum_match_table
        assert psms.index.nunique() == sum(map(len, lists.values())) - 2
        found = spectra_of(psms)
        np.testing.assert_allclose(found.pepmass.str[0], psms.exp_mass_to_charge, atol=1e-5)
        np.testing.assert_allclose(found.rtinseconds, psms.retention_time, atol=1e-3)
        best = psms.groupby(["sequence", "spectra_ref"])["search_engine_score[1]"].max()
        peptides = read.peptide_table.set_index(["sequence", "spectra_ref"])
        assert [*best[peptides.index]] == [*peptides["best_search_engine_score[1]"]]
    assert capsys.readouterr().out == ""
    checklist = Path("pride.txt").read_text()
    assert "- Nothing that isoflow can see.\n" in checklist
    assert "- PEAK: r1.mgf\n- RAW: file:///data/r0.mzML.gz\n" in checklist


def test_a_psm_is_never_given_another_spectrum_of_its_id(export, capsys):
    matches = MATCHES.read(Path("r0.matches.parquet"))
    psms = matches.to_pandas()
    psms.loc[0, "rt_min"] += 1
    psms.loc[1, "native_id"] = None
    write_parquet(MATCHES.build(psms, MATCHES.metadata(matches)), Path("r0.matches.parquet"))
    write_parquet(MSMS.build(build_msms([]).to_pydict()), Path("r1.msms.parquet"))
    Path("r1.mgf").unlink()
    assert main(["step", "export_peak_list", "r1"]) == 0
    ours, _ = export(peak_lists="/out")
    assert {*ours.spectrum_match_table.opt_global_native_id} == {*psms.native_id[2:]}
    assert (ours.metadata["ms_run[2]-location"], Path("r1.mgf").exists()) == (None, False)
    said = capsys.readouterr().out
    assert "PSMs of r0 that have no spectrum in the run are left out of study.mzTab: 2." in said
    assert "have no peak list: 1 (r1)" in said


def test_without_peak_lists_the_runs_own_files_are_referred_to(export, capsys):
    for read in export():
        stated = [
            read.metadata[f"ms_run[{n}]-{key}"] for n in "12" for key in ("format", "id_format")
        ]
        assert stated == [
            *("mzML format", "spectrum identifier nativeID format"),
            *("Thermo RAW format", "Thermo nativeID format"),
        ]
    assert capsys.readouterr().out == ""
    assert "--pride -resume" in Path("pride.txt").read_text()


def test_psms_have_their_places_in_proteins_that_have_rows(export):
    for read in export():
        psms, proteins = read.spectrum_match_table, read.protein_table
        assert set(psms.accession) == set(proteins.accession)
        first = psms[psms.sequence.isin(map(bare_sequence, PEPTIDES))].head(7)
        assert first[["sequence", "accession", "pre", "post", "start", "end"]].values.tolist() == [
            ["MFIRSTK", "ONE", "-", "G", 1, 7],
            ["GSTAWK", "ONE", "K", "S", 8, 13],
            ["SHAREDK", "ONE", "K", "I", 14, 20],
            ["SHAREDK", "TWO", "R", "S", 4, 10],
            ["LASTLY", "ONE", "K", "-", 21, 26],
            ["SECQNDWK", "TWO", "K", "A", 11, 18],
            ["LQNELYK", "UNMEASURED", "K", "P", 2, 8],
        ]
        assert proteins.ambiguity_members["TWO"] == "TWO_TWIN"
        unmeasured = proteins.loc["UNMEASURED"]
        assert unmeasured["best_search_engine_score[1]"] == 25
        assert unmeasured.filter(like="abundance").isna().all()
    shared = export()[0].spectrum_match_table.query("sequence == 'SHAREDK'")
    assert set(shared.opt_global_proteins) == {"ONE,PART,TWO,TWO_TWIN"}


def test_sites_have_their_probabilities(export):
    ours, openms = export()
    site = r"\[MS, MS:1001876, modification probability, 1.0000\]-UNIMOD:21"
    for read in (ours, openms):
        psm = read.spectrum_match_table.query("sequence == 'GSTAWK'").iloc[0]
        assert re.fullmatch(f"2{site}", psm.modifications)
        assert re.fullmatch(f"9{site}", read.protein_table.modifications["ONE"])
    candidates = ours.spectrum_match_table.opt_global_site_probabilities.dropna()
    assert set(candidates) == {"2:Phospho=1.0000|3:Phospho=0.0000"}


def test_species_and_instruments_are_those_that_are_stated(export):
    for read in export(instrument="q exactive hf"):
        models = [read.metadata[f"instrument[{n}]-name"] for n in (1, 2)]
        assert models == ["Q Exactive HF", "Orbitrap Fusion"]
        species = {k: v for k, v in read.metadata.items() if "species" in k}
        assert species == {f"sample[{n}]-species[1]": "Zea mays" for n in (1, 2)}
        rows = read.protein_table.loc[["ONE", "TWO", "UNMEASURED"], ["taxid", "species"]]
        assert rows.astype(object).fillna(0).values.tolist() == [
            [4577, "Zea mays"],
            [0, 0],
            [10090, "Mus musculus"],
        ]
    export(species="E. coli")
    assert "[NCBITaxon, NCBITaxon:562, Escherichia coli, ]" in Path("study.mzTab").read_text()


def test_a_protein_that_the_fasta_lacks_has_no_positions(export):
    fasta = Path("db.fasta")
    fasta.write_text(fasta.read_text().replace(">UNMEASURED", ">RENAMED"))
    psms = export()[0].spectrum_match_table.query("accession == 'UNMEASURED'")
    assert psms[["pre", "post", "start", "end"]].isna().to_numpy().tolist() == [[True] * 4] * 2
    assert "have no positions: 1 (UNMEASURED). Give" in Path("pride.txt").read_text()


def test_a_few_proteins_with_a_species_do_not_make_it_the_samples(export):
    fasta = Path("db.fasta")
    fasta.write_text(fasta.read_text().replace(MAIZE, "", 40))
    ours, _ = export()
    assert [key for key in ours.metadata if re.search("species|instrument", key)] == [
        "instrument[1]-name"
    ]
    checklist = Path("pride.txt").read_text()
    assert "species is not known: 2 (r0, r1). Give --species" in checklist
    assert "instrument is not known: 1 (r0). Give --instrument" in checklist


@pytest.mark.parametrize(
    ("parse", "typed", "message"),
    [
        (parse_species, "human, maize", "'maize', which is none.*'Zea mays \\(4577\\)'"),
        (parse_species, "4577", "'4577', which is none"),
        (parse_instrument, "Exploris 480", "Did you mean Orbitrap Exploris 480"),
        (parse_instrument, "Thermo Scientific instrument model", "no model of the PSI-MS"),
    ],
)
def test_a_statement_that_names_no_term_is_refused(parse, typed, message):
    with pytest.raises(IsoflowError, match=message):
        parse(typed)


def test_terms_that_isoflow_lacks_can_be_given():
    assert parse_instrument("Mk II (MS:1009999)") == ("Mk II", "MS:1009999")
    assert parse_species("Escherichia coli (strain K12) (83333);9606") == [
        ("Escherichia coli (strain K12)", "83333"),
        ("Homo sapiens", "9606"),
    ]


def test_the_exports_terms_are_those_of_the_vocabulary():
    obo = Path(pyopenms.__file__).parent / "share" / "OpenMS" / "CV" / "psi-ms.obo"
    names = dict(re.findall(r"^id: (\S+)\nname: (.+)$", obo.read_text(encoding="utf-8"), re.M))
    source = "".join(path.read_text() for path in PROJECT.glob("src/isoflow/export/*/*.py"))
    used = re.findall(r'"(MS:\d+)", "([^"]+)"', source)
    used += [pair[::-1] for pair in re.findall(r"NT=([^;]+);AC=(MS:\d+)", source)]
    assert len(used) > 40
    # mzTab 1.0 prescribes that term's former name.
    assert [pair for pair in used if names[pair[0]] != pair[1]] == [
        ("MS:1002038", "unlabeled sample")
    ]
