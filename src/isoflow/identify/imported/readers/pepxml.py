"""The pepXML reader."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from isoflow.identify.imported.readers import records
from isoflow.identify.psms.hits import Hit
from isoflow.identify.titles import searched_name
from isoflow.peptides.masses import RESIDUE_MASSES
from isoflow.peptides.proforma import TERMINUS_MASS
from isoflow.peptides.spelling import Fixed, no_shifts, residue_place, spell
from isoflow.tabular.xml_stream import Element, local_name, stream_elements

Declared = list[tuple[str, float]]  # the search's modified residues, with their whole masses


def read_pepxml(path: Path) -> list[Hit]:
    hits = []
    fixed: list[Fixed] = []
    declared: Declared = []
    decoy_prefix = ""
    for element in stream_elements(path, "search_summary", "spectrum_query"):
        with records.reading(path, f"its {local_name(element)} '{element.get('spectrum', '')}'"):
            if local_name(element) == "search_summary":
                fixed = list(_fixed_modifications(element))
                rules = element.iter("{*}aminoacid_modification")
                declared = [(r.get("aminoacid", ""), float(r.get("mass", "nan"))) for r in rules]
                prefix = element.find("{*}parameter[@name='decoy_prefix']")
                decoy_prefix = "" if prefix is None else prefix.get("value", "")
            elif ranked := element.findall("{*}search_result/{*}search_hit"):
                best = min(ranked, key=lambda hit: int(hit.get("hit_rank", "1")))
                hits.append(_hit(element, best, fixed, declared, decoy_prefix))
    return records.best_of_each_spectrum(hits)


def _fixed_modifications(summary: Element) -> Iterator[Fixed]:
    for rule in summary.iter("{*}aminoacid_modification", "{*}terminal_modification"):
        if rule.get("variable") == "N":
            terminus = rule.get("terminus", "").lower()
            site = terminus or str(rule.attrib["aminoacid"])
            if unmodified := TERMINUS_MASS.get(terminus) or RESIDUE_MASSES.get(site):
                yield site, float(rule.attrib["mass"]) - unmodified  # massdiff is often rounded


def _hit(
    query: Element, hit: Element, fixed: list[Fixed], declared: Declared, decoy_prefix: str
) -> Hit:
    sequence = str(hit.attrib["peptide"])
    mass = float(hit.attrib["calc_neutral_pep_mass"])
    uncalibrated = query.get("uncalibrated_precursor_neutral_mass")
    observed = uncalibrated or query.attrib["precursor_neutral_mass"]
    proteins = [name for element in hit.iter() if (name := element.get("protein"))]
    targets = [name for name in proteins if not (decoy_prefix and name.startswith(decoy_prefix))]
    scores = {s.get("name", ""): s.get("value", "") for s in hit.iter("{*}search_score")}
    summary = query.getparent()
    return records.make_hit(
        spell(sequence, _shifts(sequence, hit.find("{*}modification_info"), declared), mass, fixed),
        int(query.attrib["assumed_charge"]),
        float(observed),
        targets or [name.removeprefix(decoy_prefix) for name in proteins],
        title=query.get("spectrum", ""),
        native_id=query.get("spectrumNativeID") or query.get("native_id", ""),
        scan=int(query.get("start_scan") or 0),
        rt_min=float(query.get("retention_time_sec") or "nan") / 60,
        run=searched_name("" if summary is None else summary.get("base_name", "")),
        inv_k0=float(query.get("ion_mobility") or 0) or math.nan,
        is_decoy=bool(proteins) and not targets,
        **records.named_scores(scores) | _prophet_pep(hit),
    )


def _prophet_pep(hit: Element) -> dict[str, Any]:
    """iProphet refines PeptideProphet's probability, so it goes first."""
    for tool in ("interprophet", "peptideprophet"):
        if (result := hit.find(f".//{{*}}{tool}_result")) is not None:
            return {"pep": records.pep_of(float(result.attrib["probability"]))}
    return {}


def _shifts(sequence: str, info: Element | None, declared: Declared) -> list[float]:
    shifts = no_shifts(sequence)
    if info is not None:
        for modified in info.iter("{*}mod_aminoacid_mass"):
            place = residue_place(sequence, str(modified.attrib["position"]))
            residue = RESIDUE_MASSES.get(sequence[place - 1], math.nan)
            mass = _unrounded(str(modified.attrib["mass"]), sequence[place - 1], declared)
            shifts[place] = 0 if math.isnan(residue) else mass - residue
        for place, terminus in ((0, "n"), (-1, "c")):
            if mass := float(info.get(f"mod_{terminus}term_mass") or 0):
                shifts[place] = mass - TERMINUS_MASS[terminus]
    return shifts


def _unrounded(text: str, residue: str, declared: Declared) -> float:
    """The search's own mass for a residue that a hit has rounded, as Tide's are."""
    mass, last_digit = float(text), 10.0 ** -len(text.partition(".")[2])
    near = (known for at, known in declared if at == residue and abs(known - mass) < last_digit)
    return min(near, key=lambda known: abs(known - mass), default=mass)
