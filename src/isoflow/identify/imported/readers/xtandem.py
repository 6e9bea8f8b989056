"""The reader for X!Tandem's own XML, which has a group for each spectrum."""

import re
from pathlib import Path

from isoflow.identify.imported.readers import records
from isoflow.identify.psms.hits import Hit
from isoflow.identify.titles import parse_title, searched_name
from isoflow.peptides.masses import PROTON
from isoflow.peptides.modifications import SHIFTS, snapped
from isoflow.peptides.proteins.accessions import DECOY_PREFIX
from isoflow.peptides.spelling import no_shifts, residue_place, spell
from isoflow.tabular.xml_stream import Element, stream_elements

DECOY_SUFFIX = ":reversed"  # at the end of a description
LAST_ACETYLATED = 3  # it tries acetyl on the termini up to this residue, and reports it there


def read_xtandem(path: Path) -> list[Hit]:
    hits = []
    title = ""
    for group in stream_elements(path, "group"):
        if group.get("label") == "fragment ion mass spectrum":  # within its spectrum's group
            title = group.findtext("{*}note", "")
        elif group.get("type") == "model":
            with records.reading(path, f"its group '{group.get('id')}'"):
                if domains := group.findall("{*}protein/{*}peptide/{*}domain"):
                    hits.append(_hit(group, domains, title))
            title = ""
    return records.best_of_each_spectrum(hits)


def _hit(group: Element, domains: list[Element], title: str) -> Hit:
    best = domains[0]
    copies = (domain for domain in domains if domain.get("seq") == best.get("seq"))
    source = re.fullmatch("models from '(.*)'", group.getroottree().getroot().get("label", ""))
    return records.make_hit(
        _peptide(best),
        int(group.attrib["z"]),
        float(group.attrib["mh"]) - PROTON,
        (_name(protein) for domain in copies for protein in domain.iterancestors("{*}protein")),
        title=title,
        scan=parse_title(title).scan or int(group.attrib["id"]),
        rt_min=float(group.get("rt", "").strip("PTS") or "nan") / 60,
        run=searched_name(source[1] if source else ""),
        expectation=float(best.attrib["expect"]),
        score=records.minus_log(float(best.attrib["expect"])),
    )


def _peptide(domain: Element) -> str:
    sequence = str(domain.attrib["seq"])
    shifts = no_shifts(sequence)
    for change in domain.iter("{*}aa"):
        position = int(change.attrib["at"]) - int(domain.attrib["start"]) + 1
        place = residue_place(sequence, str(position))
        if mutated := change.get("pm"):
            sequence = sequence[: place - 1] + mutated + sequence[place:]
        else:
            shift = snapped(float(change.attrib["modified"]), f"{sequence[place - 1]}nc")
            is_protein_start = place == 1 and int(change.attrib["at"]) <= LAST_ACETYLATED
            shifts[0 if is_protein_start and shift == SHIFTS["Acetyl"] else place] += shift
    return spell(sequence, shifts, float(domain.attrib["mh"]) - PROTON)


def _name(protein: Element) -> str:
    """A protein's description, or else its label, which is the description cut short."""
    description = (protein.findtext("{*}note") or protein.get("label", "")).strip()
    is_decoy = description.endswith(DECOY_SUFFIX)
    return DECOY_PREFIX * is_decoy + description.removesuffix(DECOY_SUFFIX)
