"""Pages that are one file each, and work offline."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from isoflow.identify.fdr.levels import percent
from isoflow.report.payload import Plot, compressed, pack
from isoflow.tabular.text import FORMULA

# Okabe and Ito's, which stay apart for colour-blind readers, with darker ones for the yellow.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#7a5c00", "#6a51a3")
SHARED_SCRIPTS = ("plots.js", "choices.js")


def render_page(template: str, scripts: Sequence[str], plots: Plot, **values: Any) -> str:
    """The HTML of a page whose `scripts` draw the `plots`. Nothing else may run or load in it."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("isoflow.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = _figure
    environment.filters["percent"] = percent
    folder = files("isoflow.report") / "scripts"
    script = "\n".join((folder / name).read_text("utf-8") for name in (*SHARED_SCRIPTS, *scripts))
    library = get_plotlyjs()
    return environment.get_template(template).render(
        library=compressed(library.encode()),
        script=script,
        hashes=[_hash(library), _hash(script)],
        payload=pack(plots | {"colours": COLOURS, "formula": FORMULA.pattern}),
        plots=plots,
        **values,
    )


def _hash(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def _figure(value: float | None, style: str = ",") -> str:
    return "–" if value is None or np.isnan(value) else format(value, style).replace("-", "−")
