import json
from dataclasses import replace

import numpy as np
import pytest
from known_truth.search_results import DrawnSearch
from lxml import html
from studies import POOL
from support import read_tsv

from isoflow.simulate.design import SeriesDesign
from isoflow.spectra.features import FEATURES

MARKUP = '</script><script>alert(1)</script><a href="x">&lt;%{x}$y$'
STYLED = "<b>b</b><br>&amp;"
PEPTIDE = "<img src=x onerror=alert(1)>K"
PROTEIN = "</script><script>alert(1)</script>"
SAMPLES = ["a", f"a;{STYLED}", "c", "d", "e", "f"]
CONCENTRATIONS = [1, 2, 4, 8, 16, 32]
FASTA = ">P2 GN=ABL1\nMW\n"


pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def series(report_on, draw):
    """The first hundred peptides rise. The very first is thirty times too high in one sample."""
    ions = POOL.ions.copy()
    ions.loc[0, ["peptide", "intensity"]] = PEPTIDE, 1e6
    ions.loc[6:11, "proteins"] = PROTEIN
    rows, tables = [], []
    for number, sample in enumerate([0, 1, 2, 3, 4, 5, 5]):
        scale = np.where(ions.index < 100, CONCENTRATIONS[sample], 1.0)
        scale[0] *= 30 if sample == 1 else 1
        rows.append((SAMPLES[sample], CONCENTRATIONS[sample], STYLED if sample > 2 else "low"))
        tables.append(draw(number, scale, replace(POOL, ions=ions), {"warnings": [MARKUP]}))
    groups = f"protein,group\nP0,{STYLED}\n"
    return report_on(rows, tables, names=[MARKUP], groups=groups, fasta=FASTA)


def traces(page, id):
    script = "plot => plot.data.map(t => [t.name, {x: [...t.x ?? []], y: [...t.y ?? []]}])"
    return dict(page.locator(f"#{id}").evaluate(script))


def point_at(page, selector):
    """Move the mouse to a mark, and give the hover label's text."""
    page.locator(selector).first.hover(force=True)
    return page.locator(f"{selector.split()[0]} .hovertext").first.text_content()


def test_every_plot_is_drawn_and_fits_a_phone(series, visit):
    page = visit(series.path)
    assert page.locator(".plot").count() == 25
    for plot in page.locator(".plot:not(#mass-error)").all():  # drawn m/z are not the peptides'
        assert plot.locator(".trace path").count(), plot.get_attribute("id")
    assert page.locator("canvas").count() == 0
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 380")


def test_choosing_a_run_shows_its_features(series, visit):
    page = visit(series.path)
    page.select_option("#features-run", "r3")
    general = json.loads((series.path.parent / "multiqc/isoflow_general_mqc.json").read_text())
    for id in ("intensity", "charge"):
        sums = [sum(trace["y"]) for trace in traces(page, id).values()]
        assert sums == [general["data"]["r3"][name] for name in ("features", "psms")]
    assert page.input_value("#accuracy-run") == "r3"


def test_a_peptide_is_shown_on_demand(series, visit):
    page = visit(series.path)
    page.fill("#search", "ONERROR")
    assert page.text_content("#line-name") == PEPTIDE
    details = read_tsv(series.path.parent / "peptide_details.tsv")
    amounts = details.amount[details.peptide == PEPTIDE]
    drawn = traces(page, "line")
    assert drawn["left out"] == {"x": [2], "y": [pytest.approx(amounts.iloc[1], rel=1e-3)]}
    assert sorted(drawn["identified"]["x"] + drawn["matched between runs"]["x"]) == [
        1,
        4,
        8,
        16,
        32,
    ]
    assert drawn["fit"]["y"] == pytest.approx(amounts.iloc[[0, -1]].tolist(), rel=0.3)

    assert "Linear from concentration 1 to 32" in page.text_content("#line-caption")
    assert page.locator("#line").evaluate("plot => plot.layout.shapes.map(s => s.x1)") == [32]

    page.fill("#search", "abl1")
    found = {
        text.split(" · ")[1] for text in page.locator("#hits span:first-child").all_inner_texts()
    }
    assert found == set(POOL.ions.peptide[12:18]) & set(details.peptide)
    assert page.text_content("#line-name").startswith("ABL1 · ")
    page.fill("#search", "no such gene")
    assert page.locator("#line").is_hidden()

    page.fill("#search", "onerror")
    label = point_at(page, "#slope-cloud .trace:last-child .point")
    page.mouse.down()
    page.mouse.up()
    assert page.text_content("#line-name") != PEPTIDE
    assert label.startswith(page.text_content("#line-name"))


def test_names_stay_text(series, visit):
    page = visit(series.path)
    assert point_at(page, "#matched .point path").startswith(MARKUP)
    assert STYLED in point_at(page, "#slope-cloud .point")
    assert page.locator("#slope-groups .legendtext").first.text_content() == STYLED
    assert page.locator("#variation .xtick").count() == 1
    assert STYLED in page.text_content("#volcano .xtitle")
    assert MARKUP in "".join(page.locator(".warning li").all_text_contents())
    page.fill("#search", "onerror")
    assert point_at(page, "#line .trace:last-child .point").startswith(f"sample {SAMPLES[1]}")
    page.select_option("#slopes-kind", "proteins")
    page.fill("#search", "</script>")
    assert page.text_content("#line-name") == PROTEIN
    page.fill("#protein-search", "</script>")
    assert page.text_content("#protein-name") == PROTEIN
    assert page.locator("main a, main img, main script").count() == 0


def test_one_run_without_identifications(report_on, draw, visit):
    report = report_on([("a", None)], [(draw(0)[0], None)])
    assert report.warnings == []
    page = visit(report.path)
    assert "features alone" in report.text("verdict")
    assert "the only run" in report.text("verdict")
    for section in ("samples", "identifications", "accuracy", "replicates", "changes"):
        assert page.locator(f"#{section} .absent").count()
        assert not page.locator(f"#{section} .plot").count()


def test_no_features_at_all(report_on, draw, visit):
    features, matches = draw(0, feature_id=None, reason="no feature at this m/z")
    tables = [(features.slice(0, 0), matches), (features.slice(0, 0), None)]
    report = report_on([("a", 1, "x"), ("b", 2, "y")], tables)
    assert ["No features" in line for line in report.warnings] == [False, True, True]
    assert "No run has any features" in visit(report.path).text_content("#features")


def test_without_concentrations_there_are_no_slopes(report_on, draw):
    page = html.parse(report_on([("a", None), ("b", None)], [draw(0), draw(1)]).path)
    assert "slopes" not in page.xpath("//section/@id")
    assert page.xpath("//nav/a/@href") == [f"#{id}" for id in page.xpath("//section/@id")]


def test_each_level_shows_its_targets_and_decoys(report_on, visit):
    search = DrawnSearch.random(3000, identified=1500, duration=30, seed=1)
    runs = [search.draw(each, 100) for each in SeriesDesign((1, 1), 1).injections()]
    tables = [
        (FEATURES.updated(run.features, peak_width_min=0.2, rt_first=0, rt_last=30), run.hits)
        for run in runs
    ]
    report = report_on([("a", None), ("b", None)], tables)
    page, summary = visit(report.path), read_tsv(report.path.with_name("fdr_summary.tsv"))
    for number, level in summary.iterrows():
        bars = traces(page, f"scores-{number}")
        assert sum(bars["targets"]["y"]) == level.accepted + level.left_out
        assert sum(bars["decoys"]["y"]) >= max(level.decoys, 1)
    for words in ("picked target-decoy", "(decoys + 1) / targets", "under the noise", "PIP-ECHO"):
        assert words in report.text("paragraph")
