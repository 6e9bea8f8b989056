"""The figures' files, and whether all their text can be read."""

from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from matplotlib.text import Text
from PIL import Image
from studies import POOL, study_of

from isoflow.core.errors import FileError
from isoflow.core.files import work_file
from isoflow.design.study import Study
from isoflow.identify.psms.tables import MATCHES
from isoflow.identify.sites.tables import SITES
from isoflow.report.figures import evidence, quality, samples
from isoflow.report.figures.groups import Groups
from isoflow.report.figures.rows import row_figure
from isoflow.report.figures.study import draw_figures, write_figures
from isoflow.report.figures.style import paper_style, save, settle
from isoflow.report.figures.volcano import volcano, volcanoes
from isoflow.report.lookup import Lookup
from isoflow.report.results import Results
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections.evidence import Evidence
from isoflow.report.sections.proteins import Proteins
from isoflow.report.sections.samples import Grouping
from isoflow.spectra.features import FEATURES

CONDITIONS = ("_WT", "KO $x^$ 5 µM/é")
NAMES = [f"20240312_QE2_JS_HeLa_DDA_{side}_{n}" for side in ("WT", "K$^$O") for n in (1, 2, 3)]
VOLCANO = "volcano_proteins_KO_x_5_M_e_vs_WT"
OF_RUNS = {"identifications", "abundances", "missing_values", "mass_errors"}


def inputs(report):
    """What `write_figures` takes, from the folder of a report."""
    folder = report.path.parent
    results, runs = Results.read(Study.load(folder / "study.json"), folder), []
    for run in results.study.runs:
        path = work_file(run.key, "matches", folder)
        features = FEATURES.read(work_file(run.key, "features", folder))
        runs.append(RunSummary.of(run, features, MATCHES.read(path) if path.exists() else None))
        # A drawn peptide has nothing to do with its m/z, so it has no mass error of its own.
        runs[-1].plots["error"]["ppm"] = np.linspace(-1, 3, runs[-1].psms or 0)
    rt = np.linspace(0, 30, 50)
    currents = [{"run": run.run.name, "rt": rt, "intensity": 6e5 + rt} for run in runs]
    return results, runs, Grouping.of(results), currents


def legible_texts(figure):
    """The texts that are drawn, once it is sure that none is cut off or covers another."""
    settle(figure)
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            drawn[text] = text.get_window_extent(renderer).padded(-1)
        draw(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.canvas.draw()
    outside = [t for t, box in drawn.items() if figure.bbox.count_contains(box.corners()) < 4]
    assert outside == []
    assert [(a, b) for a, b in combinations(drawn, 2) if drawn[a].overlaps(drawn[b])] == []
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        ticks = [tick.get_text() for tick in axis.get_ticklabels() if tick in drawn]
        assert len(ticks) == len(set(ticks))
    return [text.get_text() for text in drawn]


def texts_by_figure(study):
    return {name: legible_texts(figure) for name, figure in draw_figures(*study) if figure}


@pytest.fixture
def _styled():
    with paper_style():
        yield


@pytest.fixture(scope="module")
def study(report_on, draw):
    """The first five proteins rise eightfold. Each condition has a sample with two replicates."""
    change = np.where(POOL.ions.index < 30, 8.0, 1.0)
    rows = [(f"s{n // 3}{n % 3 // 2}", None, CONDITIONS[n // 3]) for n in range(6)]
    tables = [draw(n, change ** (n // 3)) for n in range(6)]
    return inputs(report_on(rows, tables, names=NAMES, fasta=">P0 GN=$ONE^$\nMK\n"))


def test_each_figure_is_a_pdf_and_a_png_of_a_journals_width(study, tmp_path):
    write_figures(*study, folder := tmp_path / "figures")
    stems = {VOLCANO, "pca", "clustering", "cv_replicates", "cv_conditions", *OF_RUNS}
    stems.add("total_ion_chromatograms")
    names = {f"{stem}.{suffix}" for stem in stems for suffix in ("pdf", "png")}
    assert {path.name for path in folder.iterdir()} == names
    for stem in stems:
        pdf = (folder / f"{stem}.pdf").read_bytes()
        assert (b"/FontFile2" in pdf, b"/Type3" in pdf, b"Date" in pdf) == (True, False, False)
        assert (b"/Subtype /Image" in pdf) == (stem == "clustering")  # a pixel for each cell
        with Image.open(folder / f"{stem}.png") as png:
            assert round(png.info["dpi"][0]) == 300
            assert round(png.width / 300 * 25.4) in (85, 175)


@pytest.mark.parametrize("suffix", ["pdf", "png", "svg"])
def test_a_figure_is_the_same_file_whatever_the_users_settings(study, tmp_path, suffix):
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path, settings in zip(paths, [{}, {"axes.grid": True, "text.usetex": True}], strict=True):
        with matplotlib.rc_context(settings), paper_style():
            save(next(volcanoes(study[0]))[1], path)
    assert paths[0].read_bytes() == paths[1].read_bytes()


@pytest.mark.usefixtures("_styled")
def test_long_and_odd_names_are_legible(study):
    texts = texts_by_figure(study)
    for name in (*OF_RUNS, "pca", "clustering", "total_ion_chromatograms"):
        assert {"WT_1", "WT_3", "K$^$O_2"} <= set(texts[name]), name
    assert set(CONDITIONS) <= set(texts["pca"])
    assert {"$ONE^$", "P1"} <= set(texts[f"volcano_proteins_{CONDITIONS[1]}_vs__WT"])


@pytest.mark.usefixtures("_styled")
def test_the_bars_count_what_each_run_identified_itself(study):
    results, runs, *_ = study
    psms = MATCHES.read(work_file("r0", "matches", results.folder)).to_pandas()
    panels = quality.identifications(results, runs).axes
    lengths = [axes.collections[0].get_paths()[0].vertices[:, 0].max() for axes in panels]
    assert lengths == [len(psms), psms["peptide"].nunique(), psms["proteins"].nunique()]


@pytest.mark.usefixtures("_styled")
def test_only_the_figures_that_apply_are_drawn(report_on, draw):
    lone = inputs(report_on([("a", None)], [draw(0)]))
    assert set(texts_by_figure(lone)) == {
        "identifications",
        "mass_errors",
        "total_ion_chromatograms",
    }
    rows = [(f"s{n}", None, "ab"[n // 2]) for n in range(4)]
    unsearched = inputs(report_on(rows, [(draw(n)[0], None) for n in range(4)]))
    expected = {"volcano_features_b_vs_a", "pca", "clustering", "abundances", "missing_values"}
    assert set(texts_by_figure((*unsearched[:3], []))) == expected


@pytest.mark.usefixtures("_styled")
@pytest.mark.parametrize(("modification", "count"), [("Phospho", 1), ("Oxidation", 0)])
def test_sites_have_a_volcano_unless_they_are_all_artefacts(study, modification, count):
    results = study[0]
    tests = results.tests.query("kind == 'protein' and name == 'P0'").assign(kind="site")
    site = {"site": "P0", "protein": "P0", "gene": "TP53", "residue": "S", "position": 15}
    sites = pa.Table.from_pylist([site | {"modification": modification}], SITES.schema)
    figures = volcanoes(replace(results, tests=tests, sites=sites))
    assert ["TP53 S15" in legible_texts(figure) for _, figure in figures] == [True] * count


def test_contrasts_that_differ_only_in_odd_characters_get_a_file_each(study, tmp_path, monkeypatch):
    results, written = study[0], []
    conditions = ["../a b", "../A/B", "对照", "处理", "x" * 300]
    tests = pd.concat(results.tests.assign(condition=name, control="c") for name in conditions)
    monkeypatch.setattr("isoflow.report.figures.study.save", lambda _, path: written.append(path))
    write_figures(replace(results, tests=tests), study[1], None, [], tmp_path)
    stems = [path.stem.removeprefix("volcano_proteins_") for path in written[:10:2]]
    assert stems == ["a_b_vs_c", "A_B_vs_c.2", "vs_c", "vs_c.2", "x" * 103]
    assert {path.parent for path in written} == {tmp_path}


@pytest.mark.usefixtures("_styled")
def test_a_crowded_volcano_names_its_top_hits_and_marks_lower_bounds():
    rng = np.random.default_rng(0)
    change = rng.normal(0, 1, 6000)
    p = 10 ** -(abs(change) * rng.uniform(0.5, 3, 6000))
    tests = pd.DataFrame({"log2_fold_change": change, "p": p, "q": 20 * p}).sort_values("p")
    tests = tests.assign(name=[f"P{n}" for n in range(6000)], is_lower_bound=abs(change) > 3)
    figure = volcano(tests, "a long condition " * 20, {f"P{n}": f"GENE{n}" for n in range(6000)})
    texts, rising = legible_texts(figure), tests.query("q <= 0.05 and log2_fold_change > 0")
    assert {"GENE0", "GENE1", "GENE2", f"higher ({len(rising)})"} <= set(texts)
    assert sum(text.startswith("GENE") for text in texts) == 16
    triangles = [line for line in figure.axes[0].lines if line.get_marker() in ("<", ">")]
    assert sum(len(line.get_xdata()) for line in triangles) == tests["is_lower_bound"].sum()


@pytest.mark.usefixtures("_styled")
@pytest.mark.parametrize(("count", "conditions"), [(60, 30), (300, 4)])
def test_many_runs_stay_legible_on_a_page(count, conditions):
    many = study_of(*((f"s{n}", None, f"condition {n % conditions}") for n in range(count)))
    logs = np.random.default_rng(0).normal(20, 1, (50, count))
    distances = np.sqrt(((logs[:, :, None] - logs[:, None]) ** 2).mean(axis=0))
    grouping = Grouping(many.runs, list(range(count)), "proteins", logs, distances)
    rows, _ = row_figure([run.name for run in many.runs], "run")
    assert ("r59" in legible_texts(rows)) == (count == 60)
    for draw in (samples.principal_components, samples.clustering):
        figure = draw(grouping, Groups.of(many))
        assert f"condition {conditions - 1}" in legible_texts(figure)
        assert figure.get_figheight() * 25.4 < 240


def test_a_protein_without_its_databases_mark_is_found_by_its_accession(study):
    results = study[0]
    groups = results.groups[:2].assign(protein=["P02769|ALBU_BOVIN;X1", "yAl001c"], gene="")
    proteins = Proteins(results.study, results.abundances, groups.assign(description="Albumin"))
    lookup = Lookup(proteins, Evidence(results.folder, results.consensus, []))
    assert lookup.protein("P02769").title == "P02769|ALBU_BOVIN (and 1 more) Albumin"
    with pytest.raises(FileError, match="The nearest is yAl001c"):
        lookup.protein("YAL001W")


def test_the_evidence_of_steady_peptides_in_long_named_runs_is_legible(tmp_path, monkeypatch):
    names = [f"{n}_{'Orbitrap' * 5}{n}" for n in range(7)]
    peptides = [f"{'AC[+57.0215]' * n}K" for n in range(1, 11)]
    cells = pd.MultiIndex.from_product([peptides, names], names=["peptide", "sample"])
    profile = pd.DataFrame({"abundance": 6e5 + np.arange(70), "evidence": 2}, cells).reset_index()
    one = np.ones(6)
    xics = {"first": 109.87 * one, "last": 110.1 * one, "start": 109.9 * one, "end": 110 * one}
    xics |= {"run": np.arange(6), "height": 6e5 * one, "offsets": 3 * np.arange(7)}
    xics |= {"time": np.tile([0, 99, 255], 6), "levels": np.arange(54), "first_isotope": 0}
    ions = [f"y{n}++" for n in range(4)]
    spectrum = {"mz": np.array([500, 501, 502, 900]), "percent": np.full(4, 50, "u1")}
    spectrum |= {"labels": ions, "is_determining": np.zeros(4, "u1"), "cut_off": 130}
    spectrum |= {"run": names[0], "native_id": "scan=1", "charge": 2, "sites": "S3 0.5, " * 30}
    plot = {"peptide": peptides[-1], "charge": 2, "mz": 500.0, "xics": xics, "spectrum": spectrum}
    plot |= {"runs": np.arange(7), "status": [1] * 6 + [3]}
    plot["others"], texts = [plot | {"charge": 3, "peptide": "ACK"}], []
    monkeypatch.setattr(evidence, "save", lambda figure, _: texts.extend(legible_texts(figure)))
    evidence.write_evidence("$x^$ description " * 30, profile, [plot], names, tmp_path / "a.png")
    assert {*ions, "2 more", "ACK, 3+, m/z 500.0000", "intensity (×10⁵)"} <= set(texts)
