"""The report's section on changes in a browser, with names as long as real ones."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from known_truth.features import IonPool
from lxml import etree
from support import read_tsv

from isoflow.quantify.extraction.tables import XICS
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.report.sections import abundances, proteins

pytestmark = pytest.mark.slow

PROTEINS, HIGHER, LOWER = 130, range(12), range(12, 18)
POOL = IonPool.random(1000, identified=6 * PROTEINS, duration=30, seed=1)
CONDITIONS = ["wild type after two hours of heat shock", "knockout after two hours of heat shock"]
SAMPLES = [f"{kind}_{n}" for kind in ("WT", "KO") for n in (1, 2, 3)]
RUNS = [f"20240312_QE2_JS_HeLa_DDA_{sample}" for sample in SAMPLES]
FORMULA = '=HYPERLINK("x")'
LONE = 20  # the protein whose only value in the knockout is one peptide's, in another charge
ROWS = "#protein-table tbody tr"
TOUCH = "Input.dispatchTouchEvent"


def name_of(protein):
    return f"sp|Q{protein:05}|PR{protein}_HUMAN"


@pytest.fixture(scope="module")
def study(report_on, draw):
    ions = POOL.ions[: 6 * PROTEINS].assign(intensity=lambda ions: ions.intensity.clip(lower=2e5))
    owner = ions.index // 6
    ions["proteins"] = list(map(name_of, owner))
    ions.loc[6 * LONE + 5, ["intensity", "charge"]] = 5e4, 2  # the faintest of its protein
    ions.loc[len(ions)] = ions.loc[6 * LONE + 5]
    ions.loc[len(ions) - 1, ["mz", "charge"]] = ions.mz.iloc[-1] * 2 / 3, 3
    change = np.select([owner.isin(HIGHER), owner.isin(LOWER), owner == LONE], [4, 0.4, 0], 1)
    scales = [np.append(change ** (n // 3), n in (0, 4)) for n in range(6)]
    tables = [draw(n, scale, replace(POOL, ions=ions)) for n, scale in enumerate(scales)]
    genes = [FORMULA, *(f"GENE{n}" for n in range(1, PROTEINS))]
    description = "Heterogeneous nuclear ribonucleoprotein OS=Homo sapiens OX=9606"
    fasta = "".join(f">{name_of(n)} {description} GN={gene}\nMK\n" for n, gene in enumerate(genes))
    rows = [(sample, None, CONDITIONS[n // 3]) for n, sample in enumerate(SAMPLES)]
    report = report_on(rows, tables, names=RUNS, fasta=fasta)
    write_peaks(report.path.parent)
    report.rewrite()
    return report


def write_peaks(folder):
    """The same chromatogram for every precursor in every run, since drawn runs have no maps."""
    ion_ids = ConsensusFeatures.read(folder).features.ion_id
    xics = pd.MultiIndex.from_product([range(6), ion_ids], names=["run", "ion_id"]).to_frame(False)
    xics = xics.assign(first_isotope=0, rt_start=1.0, rt_end=3.0, height=1e5)
    xics["rt"], xics["levels"] = (
        [[1, 2, 3]] * len(xics),
        [[0, 0, 0, 255, 99, 9, 0, 0, 0]] * len(xics),
    )
    table = XICS.build(xics)
    with pq.ParquetWriter(folder / "xics.parquet", table.schema) as writer:
        writer.write_table(table, len(ion_ids))


@pytest.fixture(scope="module")
def tests(study):
    return read_tsv(study.path.with_name("proteins.tsv")).set_index("protein")


def column(page, title):
    place = page.locator("#protein-table th").all_text_contents().index(title) + 1
    return page.locator(f"{ROWS} td:nth-child({place})").all_text_contents()


def focused(page):
    return page.locator(":focus")


def downloaded(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.path()


def test_the_keyboard_passes_through_the_table(study, visit):
    page = visit(study.path)
    names = column(page, "Protein group")
    page.get_by_role("button", name="q of the change").focus()
    for key in ("Tab", "ArrowDown", "ArrowDown", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    assert names[1] in page.text_content("#protein-name")
    assert names[1] in focused(page).text_content()
    page.keyboard.press("Tab")
    assert focused(page).get_attribute("id") == "protein-previous"
    for key in ("Shift+Tab", "End", "Space"):
        page.keyboard.press(key)
    assert page.text_content("#protein-page") == f"101–{PROTEINS}"
    assert column(page, "Protein group")[-1] in page.text_content("#protein-name")

    page.keyboard.press("Home")
    page.locator(f"{ROWS} td:nth-child(2)").nth(2).click(click_count=3)
    page.keyboard.press("Control+c")
    page.focus("#protein-search")
    page.keyboard.press("Control+v")
    assert page.input_value("#protein-search").strip() == names[2]

    page.locator("#peptide-list button").first.focus()
    for key in ("ArrowDown", "Enter"):
        page.keyboard.press(key)
    peptide = focused(page).locator("span").first.text_content()
    assert page.text_content("#evidence-name").startswith(peptide)


def test_sorting_orders_all_pages_and_pins_nothing(study, tests, visit):
    page = visit(study.path)
    chosen, expected = page.text_content("#protein-name"), tests.log2_fold_change.sort_values()
    page.get_by_role("button", name="log₂ change").press("Enter")
    listed = column(page, "Protein group")
    page.click("#protein-next")
    assert (len(listed), listed + column(page, "Protein group")) == (100, expected.index.tolist())
    assert page.text_content("#protein-name") == chosen
    assert page.locator(f"{ROWS}.chosen td").nth(1).text_content() in chosen

    page.get_by_role("button", name="log₂ change").press("Enter")
    assert focused(page).text_content() == "log₂ change"
    assert column(page, "Protein group") == expected.dropna().index[::-1][:100].tolist()


def test_long_names_leave_the_change_in_view_and_runs_apart(study, visit):
    page = visit(study.path)
    assert page.locator("#before .xtick").all_text_contents() == SAMPLES
    assert page.locator("#tic .legendtext, #xics .run").all_text_contents()[-6:] == SAMPLES
    assert page.locator("#xics .sample").last.text_content() == f"KO_3 · {CONDITIONS[1]}"
    titles = page.locator("#protein-table th").all_text_contents()
    assert titles[-3:] == ["Peptides", "log₂ change", "q of the change"]
    is_whole = "box => box.scrollWidth <= box.clientWidth"
    for width in (1366, 1024, 380):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.locator("#changes .rows").evaluate(is_whole)
        for cell in page.locator(f"{ROWS}:first-child td").all()[-2:]:
            assert cell.is_visible()
            assert cell.evaluate(is_whole)


def test_the_changed_proteins_are_filtered_and_taken_out(study, tests, visit):
    page, changed = visit(study.path), tests[tests.q <= 0.05]
    page.select_option("#protein-filter", "changed")
    assert set(column(page, "Protein group")) == set(changed.index)
    saved = read_tsv(downloaded(page, page.locator("#protein-download"))).set_index("protein")
    for name in ("log2_fold_change", "p", "q", "n_condition"):
        assert saved[name].to_dict() == pytest.approx(changed[name].to_dict(), rel=1e-3, abs=0)
    assert saved.gene[name_of(0)] == f"'{FORMULA}"

    page.fill("#protein-min-change", "1.7")
    assert set(column(page, "Protein group")) == set(map(name_of, HIGHER))
    page.fill("#protein-min-change", "1")
    page.select_option("#protein-filter", "lower")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.click("#protein-copy")
    page.get_by_text("Copied 6.").wait_for()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert sorted(copied.split("\n")) == [f"GENE{n}" for n in LOWER]


def test_the_panel_shows_what_the_change_rests_on(study, tests, visit):
    page, test = visit(study.path), tests.loc[name_of(1)]
    page.fill("#protein-search", "gene1")
    stated = page.text_content("#protein-change")
    assert f"log₂ fold change {test.log2_fold_change:.2f}" in stated
    assert float(stated.split("q = ")[1].split(",")[0]) == pytest.approx(test.q, rel=0.05, abs=0)

    page.fill("#protein-search", f"gene{LONE}")
    assert "from 1 value against 3" in page.text_content("#protein-change")
    assert page.locator("#profile .scatterlayer .trace").first.locator(".point").count() == 4
    page.locator("#peptide-list button", has_text=POOL.ions.peptide[6 * LONE + 5]).click()
    assert "Also as 3+" in page.text_content("#xics h4")
    integrated = page.locator("#xics .panels").last.locator("figure:has(rect) .run")
    assert integrated.all_text_contents() == ["WT_1", "KO_2"]

    page.fill("#protein-search", "no such gene")
    assert (page.is_visible("#protein"), page.is_visible("#no-protein")) == (False, True)
    assert page.locator("#volcano .annotation").count() == 0


def test_a_protein_past_the_size_limit_gets_advice(study, visit, tmp_path, monkeypatch):
    monkeypatch.setattr(abundances, "MAX_ROWS", {"peptide": 10, "protein": 2})
    monkeypatch.setattr(proteins, "MAX_PEPTIDES", 4)
    small = replace(
        study, path=shutil.copytree(study.path.parent, tmp_path / "small") / "report.html"
    )
    small.rewrite()
    page = visit(small.path)
    page.fill("#protein-search", "gene99")
    assert f"isoflow plot RESULTS --protein '{name_of(99)}'" in page.inner_text("#evidence-absent")
    assert (page.is_visible("#protein-change"), page.is_visible("#profile")) == (True, False)


def test_a_saved_volcano_has_its_whole_title_and_no_selection(study, visit):
    page = visit(study.path)
    page.fill("#protein-search", "gene1")
    saved = etree.parse(downloaded(page, page.locator("#volcano [data-title='Save as SVG']")))
    assert "GENE1" in page.text_content("#volcano")
    assert "GENE1" not in "".join(saved.getroot().itertext())
    assert len(saved.xpath("//*[contains(@class, 'trace scatter')]")) == 3
    page.set_content(etree.tostring(saved).decode())
    title = page.locator(".xtitle")
    assert " against ".join(CONDITIONS[::-1]) in " ".join(
        title.locator(".line").all_text_contents()
    )
    inner, outer = title.bounding_box(), page.locator("svg").first.bounding_box()
    for start, size in (("x", "width"), ("y", "height")):
        assert outer[start] <= inner[start] <= outer[start] + outer[size] - inner[size]


def test_on_a_phone_a_swipe_scrolls_and_a_tap_chooses(study, visit):
    page = visit(study.path)
    touch = page.context.new_cdp_session(page)
    touch.send("Emulation.setTouchEmulationEnabled", {"enabled": True})

    def swipe(target, distance):
        target.evaluate("node => node.scrollIntoView({block: 'center'})")
        box, top = target.bounding_box(), page.evaluate("scrollY")
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        for step, rise in enumerate(range(0, distance + 1, 20)):
            kind = "touchMove" if step else "touchStart"
            touch.send(TOUCH, {"type": kind, "touchPoints": [{"x": x, "y": y - rise}]})
        touch.send(TOUCH, {"type": "touchEnd", "touchPoints": []})
        return top

    swipe(page.locator("#volcano .scatterlayer .trace").nth(1).locator(".point").first, 0)
    page.locator(f"{ROWS}.chosen", has_text="−1.").wait_for()
    top = swipe(page.locator("#volcano"), 120)
    page.wait_for_function("top => scrollY > top + 50", arg=top)
