"""The pepXML reader."""

import math
from pathlib import Path, PureWindowsPath

from pyteomics.mass import std_aa_mass

from isoflow.errors import FileError
from isoflow.identify.fdr import are_all_decoys
from isoflow.identify.hits import Hit, monoisotopic_mz
from isoflow.identify.proforma import proforma
from isoflow.spectra.formats import run_name
from isoflow.xmlstream import Element, stream_elements

# pepXML gives a modified terminus as the shift plus these.
N_TERMINUS_MASS = 1.007825
C_TERMINUS_MASS = 17.002740


def read_pepxml(path: Path) -> dict[str, list[Hit]]:
    """The best hit of each spectrum, by run."""
    runs: dict[str, dict[str, Hit]] = {}
    for query in stream_elements(path, "spectrum_query"):
        try:
            hit = _best_hit(query)
        except (KeyError, ValueError, IndexError, ZeroDivisionError) as error:
            cause = f"its query '{query.get('spectrum')}' cannot be read ({error})"
            raise FileError(path, cause, "Export the search results again") from None
        best = runs.setdefault(_run_of(query), {})
        # A spectrum of unknown charge has a query for each charge that was tried.
        if hit and (hit.native_id not in best or hit.score > best[hit.native_id].score):
            best[hit.native_id] = hit
    return {run: list(best.values()) for run, best in runs.items()}


def _run_of(query: Element) -> str:
    summary = query.getparent()
    name = run_name(PureWindowsPath("" if summary is None else summary.get("base_name", "")))
    return name.removesuffix("_uncalibrated").removesuffix("_calibrated")


def _best_hit(query: Element) -> Hit | None:
    hits = query.findall("{*}search_result/{*}search_hit")
    if not hits:
        return None
    hit = min(hits, key=lambda element: int(element.get("hit_rank", "1")))
    scores = {score.get("name"): score.get("value", "") for score in hit.iter("{*}search_score")}
    expectation = float(scores.get("expect") or scores.get("EValue") or "nan")
    if math.isnan(expectation):
        raise ValueError("it has no expectation value")
    mascot_score = float(scores.get("ionscore", "nan"))
    proteins = sorted(
        {name for element in hit.iter() for name in element.get("protein", "").split()[:1]}
    )
    charge = int(query.attrib["assumed_charge"])
    mass = (
        query.get("uncalibrated_precursor_neutral_mass") or query.attrib["precursor_neutral_mass"]
    )
    scan = int(query.get("start_scan") or 0) or None
    native_id = query.get("spectrumNativeID") or query.get("native_id")
    return Hit(
        native_id=native_id or (f"scan={scan}" if scan else query.get("spectrum", "")),
        rt_min=float(query.get("retention_time_sec", "nan")) / 60,
        mz=monoisotopic_mz(float(mass), float(hit.attrib["calc_neutral_pep_mass"]), charge),
        charge=charge,
        peptide=_peptide(hit),
        proteins=";".join(name for name in proteins if not are_all_decoys([name])),
        score=-math.log10(max(expectation, 1e-300)) if math.isnan(mascot_score) else mascot_score,
        is_decoy=are_all_decoys(proteins),
        expectation=expectation,
        mascot_score=mascot_score,
        scan=scan,
    )


def _peptide(hit: Element) -> str:
    sequence = str(hit.attrib["peptide"])
    shifts = [0.0] * len(sequence)
    info = hit.find("{*}modification_info")
    if info is None:
        return proforma(sequence, shifts)
    for modified in info.iter("{*}mod_aminoacid_mass"):
        place = int(modified.attrib["position"]) - 1
        shifts[place] = float(modified.attrib["mass"]) - std_aa_mass.get(sequence[place], 0)
    n_term = float(info.get("mod_nterm_mass") or N_TERMINUS_MASS) - N_TERMINUS_MASS
    c_term = float(info.get("mod_cterm_mass") or C_TERMINUS_MASS) - C_TERMINUS_MASS
    return proforma(sequence, shifts, n_term, c_term)
