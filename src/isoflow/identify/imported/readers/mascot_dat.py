"""The reader for Mascot's .dat, a MIME document with a section for each query."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from isoflow.core.errors import FileError
from isoflow.identify.imported.readers import records
from isoflow.identify.imported.readers.lines import read_lines
from isoflow.identify.imported.readers.mascot import positive_charge, variable_shifts
from isoflow.identify.psms.hits import Hit
from isoflow.identify.titles import searched_name
from isoflow.peptides.masses import PROTON, RESIDUE_MASSES
from isoflow.peptides.proforma import TERMINUS_MASS
from isoflow.peptides.spelling import Fixed, residue_place, spell

Sections = defaultdict[str, dict[str, str]]

# By a section's name without its number, the keys that are kept.
FIRST_HITS = re.compile(r"q\d+_p1(_subst|_summed_mods)?")
KEYS = {
    "parameters": re.compile("file|mass|search"),
    "masses": re.compile(r".*"),
    "summary": re.compile(r"qexp\d+"),
    "peptides": FIRST_HITS,
    "decoy_peptides": FIRST_HITS,
    "query": re.compile("title|scans|rtinseconds"),
}
NUMBER = re.compile(r"\d+\.?\d*(?:[eE][+-]?\d+)?")


def read_mascot_dat(path: Path) -> list[Hit]:
    sections = _read_sections(path)
    if "peptides" not in sections:
        remedy = "Give the results of an MS/MS ions search"
        raise FileError(path, "it has no section of peptide matches", remedy)
    if sections["parameters"].get("mass", "").lower() == "average":
        raise FileError(path, "it was searched with average masses", "Use monoisotopic masses")
    return records.best_of_each_spectrum(_hits(path, sections))


def _read_sections(path: Path) -> Sections:
    sections: Sections = defaultdict(dict)
    boundary, name, keys = None, None, None
    for line in map(str.strip, read_lines(path)):
        if boundary is None:
            if found := re.search(r'boundary="?([^";]+)', line, re.I):
                boundary = f"--{found[1]}"
        elif line == f"{boundary}--":
            return sections
        elif line == boundary:
            name, keys = None, None
        elif name is None:
            if found := re.search(r'\bname="?(\w+)', line, re.I):
                name = found[1].lower()
                keys = KEYS.get(name.rstrip("0123456789"))
                sections[name] = {}
        elif keys:
            key, _, value = line.partition("=")
            if keys.fullmatch(key.lower()):
                sections[name][key.lower()] = value
    raise records.damaged(path, "it is cut off before its closing boundary")


def _hits(path: Path, sections: Sections) -> Iterator[Hit]:
    with records.reading(path, "its section 'masses'"):
        masses = sections["masses"]
        deltas = {
            int(key.removeprefix("delta")): float(value.partition(",")[0])
            for key, value in masses.items()
            if re.fullmatch(r"delta\d+", key)
        }
        fixed = list(_fixed_modifications(masses))
    for section in ("peptides", "decoy_peptides"):
        for key, value in list(sections[section].items()):
            if key.endswith("_p1") and value != "-1":
                with records.reading(path, f"its match {key}"):
                    yield _hit(sections, section, key, deltas, fixed)


def _fixed_modifications(masses: dict[str, str]) -> Iterator[Fixed]:
    """Every version lists the masses of residues and termini with their fixed modifications."""
    plain = {letter.lower(): (letter, RESIDUE_MASSES[letter]) for letter in "ACDEFGHIKLMNPQRSTVWY"}
    plain |= {f"{end}_term": (end, mass) for end, mass in TERMINUS_MASS.items()}
    for key, (site, mass) in plain.items():
        if abs(shift := float(masses.get(key, mass)) - mass) > 0.001:
            yield site, shift


def _hit(
    sections: Sections, section: str, key: str, deltas: dict[int, float], fixed: list[Fixed]
) -> Hit:
    matches, number = sections[section], key[1:].removesuffix("_p1")
    match, _, proteins = matches[key].partition(";")
    _, mass, _, _, sequence, _, codes, score, *_ = match.split(",")
    substitutions = matches.get(f"{key}_subst", "").split(",")
    for position, residue in zip(substitutions[::3], substitutions[2::3], strict=False):
        place = residue_place(sequence, position)
        sequence = sequence[: place - 1] + residue + sequence[place:]
    layers = (codes, matches.get(f"{key}_summed_mods", ""))
    layered = [variable_shifts(sequence, layer, deltas) for layer in layers]
    shifts = [sum(pair) for pair in zip(*layered, strict=True)]
    mz, charge_text = sections["summary"][f"qexp{number}"].split(",")
    charge = positive_charge(charge_text)
    query = sections[f"query{number}"]
    seconds = [float(time) for time in NUMBER.findall(query.get("rtinseconds", ""))]
    scan = re.match(r"\d+", query.get("scans", ""))
    return records.make_hit(
        spell(sequence, shifts, float(mass), fixed),
        charge,
        (float(mz) - PROTON) * charge,
        re.findall(r'"([^"]+)":', proteins),
        title=unquote(query.get("title", "")),
        label=f"query={number}",
        scan=int(scan[0]) if scan else None,
        rt_min=sum(seconds) / len(seconds) / 60 if seconds else math.nan,
        run=searched_name(sections["parameters"].get("file", "")),
        is_decoy=section == "decoy_peptides",
        score=float(score),
        mascot_score=float(score),
    )
