import pandas as pd
import pytest
from lxml import html
from manual import tables_unlike_the_manual
from support import REAL_DATA, isoflow, needs_real_data, read_tsv

from isoflow.peptides.proteins.fasta import read_targets
from isoflow.simulate.design import SeriesDesign
from isoflow.simulate.series_files import simulate_series

pytestmark = pytest.mark.slow


def test_changing_features_that_the_database_lacks_get_a_name(pipeline, tmp_path):
    simulate_series(SeriesDesign(concentrations=(1, 9), replicates=2, proteins=12), tmp_path)
    sheet = pd.read_csv(tmp_path / "samplesheet.csv")
    sheet.assign(condition=sheet["sample"]).to_csv(tmp_path / "samplesheet.csv", index=False)
    proteins = list(read_targets(tmp_path / "proteins.fasta").items())
    # Half of the proteins, in two files of one name, of which one has decoys.
    decoys = [(f"rev_{name}", sequence[::-1]) for name, sequence in proteins[::4]]
    for folder, entries in {"a": proteins[::4] + decoys, "b": proteins[2::4]}.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "my db.fasta").write_text("".join(f">{n}\n{s}\n" for n, s in entries))
    missing = " ".join(sequence for _, sequence in proteins[1::2])
    arguments = ("--input", "samplesheet.csv", "--fasta", "a/my db.fasta", "b/my db.fasta")
    plain = pipeline(tmp_path, *arguments, outdir="plain")
    assert read_tsv(plain.results / "quant" / "proteins.tsv").protein.nunique() == 6
    assert len(plain.info("settings")["fasta"]) == 2
    assert "my db.fasta, my db.fasta" in (plain.results / "export" / "study.mzTab").read_text()
    for text in (plain.log, (plain.results / "report.html").read_text()):
        assert "are left out, since a search makes its own: 3 (rev_" in text
    outcome = pipeline(tmp_path, *arguments, "--denovo", "-resume")
    assert tables_unlike_the_manual(outcome.results) == {}
    assert {task.split()[0] for task in outcome.executed()} >= {"DENOVO", "COMPARE", "REPORT"}
    assert not any(task.startswith(("ISODETECTING", "SEARCH")) for task in outcome.executed())

    sequenced = read_tsv(outcome.results / "denovo" / "s1_r1.denovo.tsv")
    matches = read_tsv(outcome.results / "matching" / "s1_r1.matches.tsv")
    assert len(matches) > 20
    assert not set(sequenced.native_id) & set(matches.native_id)
    features = read_tsv(outcome.results / "denovo" / "s1_r1.features.tsv").set_index("feature_id")
    named = features.denovo_native_id.dropna()
    assert sequenced.set_index("native_id").feature_id[named].tolist() == named.index.tolist()

    candidates = read_tsv(outcome.results / "differential" / "inclusion_list.tsv")
    candidates = candidates.dropna(subset="denovo_peptide")
    assert len(candidates) >= 15
    assert candidates.denovo_peptide.map(lambda own: own[4:] in missing).mean() > 0.7
    page = html.parse(outcome.results / "report.html").getroot()
    assert (
        candidates.sort_values("q").denovo_masked.iloc[0]
        in page.get_element_by_id("denovo").text_content()
    )
    assert "sequenced de novo" in page.get_element_by_id("paragraph").text_content()
    assert 'id="denovo"' not in (plain.results / "report.html").read_text()
    changed = {name for name, table in plain.tables().items() if outcome.tables()[name] != table}
    assert changed == {"differential/unidentified.tsv", "differential/inclusion_list.tsv"}


@needs_real_data
def test_an_ion_trap_run_keeps_its_other_results(pipeline, tmp_path):
    (tmp_path / "sheet.csv").write_text(f"sample,spectra\na,{REAL_DATA}/runs/bsa2.mzML.gz\n")
    outcome = pipeline(tmp_path, "--input", "sheet.csv", "--denovo", NXF_SYNTAX_PARSER="v2")
    assert "Not sequenced de novo, for reasons that the report gives: bsa2." in outcome.log
    assert "not sequenced, since the file marks 100% of the MS/MS as ion-trap" in outcome.details
    assert "Not sequenced, since" in (outcome.results / "report.html").read_text()
    assert read_tsv(outcome.results / "denovo" / "bsa2.denovo.tsv").empty


def test_the_check_before_any_run_refuses_an_unknown_modification(tmp_path):
    settings = '{"fixed_mods": "none", "variable_mods": "Oxidaton (M)"}'
    result = isoflow("step", "check_denovo", "--device", "cpu", input=settings, cwd=tmp_path)
    assert result.returncode == 1
    assert "Did you mean Oxidation" in result.stderr
