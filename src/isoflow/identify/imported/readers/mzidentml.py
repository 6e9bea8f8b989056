"""The mzIdentML reader."""

import math
import re
from pathlib import Path
from urllib.parse import unquote

from isoflow.identify.imported.readers import records
from isoflow.identify.psms.hits import Hit
from isoflow.identify.titles import searched_name
from isoflow.peptides.masses import PROTON
from isoflow.peptides.modifications import named_shift
from isoflow.peptides.proforma import C_TERM, N_TERM
from isoflow.peptides.spelling import Fixed, no_shifts, residue_place, spell
from isoflow.spectra.formats.mzml.terms import UNITS_PER_MINUTE
from isoflow.tabular.xml_stream import Element, local_name, stream_elements

NO_THRESHOLD = "MS:1001494"
TITLE = "MS:1000796"
SCAN_NUMBERS = ("MS:1001115", "MS:1000797", "MS:1003057")
TIMES = ("MS:1000016", "MS:1000894", "MS:1001114")
TERMINI = {"MS:1001189": N_TERM, "MS:1002057": N_TERM, "MS:1001190": C_TERM, "MS:1002058": C_TERM}
TRUE = ("true", "1")


def read_mzidentml(path: Path) -> list[Hit]:
    document = _Document()
    handlers = {
        "DBSequence": document.add_protein,
        "Peptide": document.add_peptide,
        "PeptideEvidence": document.add_evidence,
        "SpectrumIdentificationProtocol": document.add_protocol,
        "SpectraData": document.add_run,
        "SpectrumIdentificationResult": document.add_result,
    }
    for element in stream_elements(path, *handlers):
        name = local_name(element)
        with records.reading(path, f"its {name} '{element.get('id')}'"):
            handlers[name](element)
    return records.best_of_each_spectrum(document.hits)


class _Document:
    """What has been read so far. The schema puts everything before the results that refer to it."""

    def __init__(self) -> None:
        self.hits: list[Hit] = []
        self._accessions: dict[str, str] = {}
        self._peptides: dict[str, tuple[str, list[float]]] = {}
        self._evidence: dict[str, tuple[str, bool]] = {}
        self._runs: dict[str, str] = {}
        self._fixed: list[Fixed] = []
        self._has_threshold = False

    def add_protein(self, element: Element) -> None:
        self._accessions[element.get("id", "")] = element.get("accession", "")

    def add_peptide(self, element: Element) -> None:
        sequence = element.findtext("{*}PeptideSequence", "").strip()
        for change in element.iter("{*}SubstitutionModification"):
            place = residue_place(sequence, str(change.attrib["location"]))
            residue = str(change.attrib["replacementResidue"])
            sequence = sequence[: place - 1] + residue + sequence[place:]
        shifts = no_shifts(sequence)
        # One without a location is found again as mass that nothing explains.
        for modification in element.iterfind("{*}Modification[@location]"):
            if (place := int(modification.attrib["location"])) >= 0:
                shifts[place] += _shift(modification)
        self._peptides[element.get("id", "")] = sequence, shifts

    def add_evidence(self, element: Element) -> None:
        attributes = {str(name).lower(): str(value) for name, value in element.items()}  # for Comet
        protein = attributes.get("dbsequence_ref", "")
        is_decoy = attributes.get("isdecoy") in TRUE
        self._evidence[attributes["id"]] = self._accessions.get(protein, protein), is_decoy

    def add_protocol(self, element: Element) -> None:
        for rule in element.iter("{*}SearchModification"):
            if rule.get("fixedMod") in TRUE:
                terms = (term.get("accession", "") for term in rule.iter("{*}cvParam"))
                termini = "".join(TERMINI.get(term, "") for term in terms)
                sites = termini or re.sub("[^A-Z]", "", rule.get("residues", ""))
                if (fixed := (sites, float(rule.attrib["massDelta"]))) not in self._fixed:
                    self._fixed.append(fixed)
        thresholds = element.iterfind("{*}Threshold/*")
        self._has_threshold |= any(term.get("accession") != NO_THRESHOLD for term in thresholds)

    def add_run(self, element: Element) -> None:
        self._runs[element.get("id", "")] = searched_name(unquote(element.get("location", "")))

    def add_result(self, result: Element) -> None:
        if items := result.findall("{*}SpectrumIdentificationItem"):
            self.hits.append(self._hit(result, min(items, key=lambda i: int(i.get("rank", "1")))))

    def _hit(self, result: Element, item: Element) -> Hit:
        charge = int(item.attrib["chargeState"])

        def mass(name: str) -> float:
            return (float(item.get(name) or "nan") - PROTON) * charge

        references = item.iter("{*}PeptideEvidenceRef")
        evidence = [self._evidence[str(ref.attrib["peptideEvidence_ref"])] for ref in references]
        targets = [accession for accession, is_decoy in evidence if not is_decoy]
        terms = {term.get("accession"): term for term in result.iterchildren("{*}cvParam")}
        values = {accession: term.get("value", "") for accession, term in terms.items()}
        scores = {term.get("name", ""): term.get("value", "") for term in item.iterfind("*[@name]")}
        rt_min, unitless_time = _time(next((terms[t] for t in TIMES if t in terms), None))
        scan = re.match(r"\d+", next((values[t] for t in SCAN_NUMBERS if t in values), ""))
        spectrum = str(result.attrib["spectrumID"])
        index = re.fullmatch(r"index=(\d+)", spectrum)
        # Proteome Discoverer refers all results to one merged file, and names the run here.
        merged = re.fullmatch(r"(.*scan=\d+) file=(\S+)", spectrum)
        spectrum, source = merged.groups() if merged else (spectrum, result.get("spectraData_ref"))
        is_placeholder = index or spectrum.startswith("query=")
        sequence, shifts = self._peptides[str(item.attrib["peptide_ref"])]
        return records.make_hit(
            spell(sequence, shifts, mass("calculatedMassToCharge"), self._fixed),
            charge,
            mass("experimentalMassToCharge"),
            targets or [accession for accession, _ in evidence],
            title=values.get(TITLE, ""),
            native_id="" if is_placeholder else spectrum,
            scan=int(scan[0]) if scan else None,
            rt_min=rt_min,
            unitless_time=unitless_time,
            label=spectrum,
            run=self._runs.get(source or "", f"file {source}" if merged else ""),
            is_decoy=bool(evidence) and not targets,
            is_accepted=item.get("passThreshold") in TRUE if self._has_threshold else None,
            index=int(index[1]) if index else None,
            **records.named_scores(scores),
        )


def _shift(modification: Element) -> float:
    if stated := modification.get("monoisotopicMassDelta"):
        return float(stated)
    names = (term.get(key, "") for term in modification for key in ("accession", "name"))
    return next(filter(None, map(named_shift, names)), math.nan)


def _time(term: Element | None) -> tuple[float, float]:
    """The time in minutes if its unit is stated, and otherwise the bare number."""
    if term is None or not term.get("value"):
        return math.nan, math.nan
    time = float(term.attrib["value"])
    unit = UNITS_PER_MINUTE.get(term.get("unitAccession") or term.get("unitName", ""))
    return (time / unit, math.nan) if unit else (math.nan, time)
