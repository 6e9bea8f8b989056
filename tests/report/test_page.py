from collections import Counter

from lxml import html

from isoflow.report.page import RunSummary, render_report
from isoflow.samplesheet import Run
from isoflow.tables import SLOPES

MARKUP = "<script>alert(1)</script>"
SURVEY = {"scans": 10, "precision_ppm": 1.0, "peak_width_min": 0.2, "noise": 100.0}


def test_the_report_shows_figures_and_keeps_text_as_text():
    run = Run(2, "r1", "r1", MARKUP, "", "", "", "", None)
    summary = RunSummary(run, SURVEY, 1234, 10, "a rule", Counter({"some reason": 4}))
    slopes = SLOPES.build(
        {name: [None, None] for name in SLOPES.schema.names}
        | {"group": [MARKUP, MARKUP], "slope_index": [0.5, 1.0]}
    )
    page = html.fromstring(render_report([summary], slopes, {"isoflow": "9.9"}, {"input": MARKUP}))
    assert page.xpath("//script | //link | //*[@src]") == []
    cells = [cell.text_content().strip() for cell in page.iter("td")]
    assert {MARKUP, "1,234", "60.0%", "4: some reason", "+0.750", "9.9"} <= set(cells)
    assert "Few identifications match" in page.find_class("warning")[0].text_content()
