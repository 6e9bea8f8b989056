"""The reader for OpenMS' idXML."""

import math
from pathlib import Path
from typing import Any

from isoflow.identify.imported.readers import records
from isoflow.identify.psms.hits import Hit
from isoflow.identify.titles import searched_name
from isoflow.peptides.masses import PROTON
from isoflow.peptides.notation import readings
from isoflow.tabular.xml_stream import Element, local_name, stream_elements

# OpenMS names some scores by their accessions.
SCORE_TERMS = {
    "MS:1001491": "q-value",
    "MS:1002054": "q-value",
    "MS:1001493": "pep",
    "MS:1002257": "expect",
    "MS:1002053": "expect",
    "Mascot": "mascot:score",
}


def read_idxml(path: Path) -> list[Hit]:
    hits = []
    accessions: dict[str, str] = {}
    runs: list[str] = []
    names = "ProteinHit", "ProteinIdentification", "PeptideIdentification"
    for element in stream_elements(path, *names):
        with records.reading(path, f"its {local_name(element)} in line {element.sourceline}"):
            if local_name(element) == "ProteinHit":
                accessions[str(element.attrib["id"])] = str(element.attrib["accession"])
            elif local_name(element) == "ProteinIdentification":
                runs = _parameters(element).get("spectra_data", "").strip("[]").split(",")
            elif element.find("{*}PeptideHit") is not None:
                run = runs[int(_parameters(element).get("id_merge_index", 0))] if runs else ""
                hits.append(_hit(element, accessions, searched_name(run.strip())))
    return records.best_of_each_spectrum(hits)


def _hit(spectrum: Element, accessions: dict[str, str], run: str) -> Hit:
    sign = 1 if spectrum.get("higher_score_better") in ("true", "1") else -1
    best = max(spectrum.iter("{*}PeptideHit"), key=lambda hit: sign * float(hit.attrib["score"]))
    written, charge = str(best.attrib["sequence"]), int(best.attrib["charge"])
    if not readings(written):
        raise ValueError(f"'{written}' is not a peptide")
    parameters = _parameters(best)
    reference = spectrum.get("spectrum_reference") or _parameters(spectrum).get("spectrum_id", "")
    return records.make_hit(
        written,
        charge,
        (float(spectrum.get("MZ") or "nan") - PROTON) * charge,
        (accessions[name] for name in best.get("protein_refs", "").split()),
        is_checked=False,
        title=reference,
        rt_min=float(spectrum.get("RT") or "nan") / 60,
        run=run,
        is_decoy=parameters.get("target_decoy") == "decoy",
        **_scores(spectrum.get("score_type", ""), str(best.attrib["score"]), parameters, sign),
    )


def _scores(score_type: str, score: str, others: dict[str, str], sign: int) -> dict[str, Any]:
    """The main score is the last tool's, so it goes before those that it replaced."""

    def read(scores: dict[str, str]) -> dict[str, Any]:
        names = (name.removesuffix("_score") for name in scores)
        pairs = zip(names, scores.values(), strict=True)
        found = records.named_scores({SCORE_TERMS.get(name, name): value for name, value in pairs})
        return {field: value for field, value in found.items() if not math.isnan(value)}

    is_probability = score_type == "Posterior Probability"
    main = {"pep": str(records.pep_of(float(score)))} if is_probability else {score_type: score}
    return {"score": sign * float(score)} | read(others) | read(main)


def _parameters(element: Element) -> dict[str, str]:
    return {p.get("name", ""): p.get("value", "") for p in element.iterchildren("{*}UserParam")}
