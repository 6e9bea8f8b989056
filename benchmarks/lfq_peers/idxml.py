"""A run's PSMs as the idXML of OpenMS, all of them confident targets."""

from pathlib import Path

import pandas as pd
from lxml import etree
from lxml.builder import E

from isoflow.peptides.notation import bare_sequence, parse_peptide

SCORE = {"score_type": "Posterior Error Probability", "higher_score_better": "false"}
TARGET = {"type": "string", "name": "target_decoy", "value": "target"}
UNIQUE = {"type": "string", "name": "protein_references", "value": "unique"}
SEARCH = {"id": "search", "db": "", "db_version": "", "taxonomy": "", "mass_type": "monoisotopic"}
SEARCH |= {"charges": "", "precursor_peak_tolerance": "0", "peak_mass_tolerance": "0"}
ENGINE = {"search_engine": "given", "search_engine_version": "1", "date": "2000-01-01T00:00:00"}


def write_idxml(psms: pd.DataFrame, mzml: Path, path: Path) -> None:
    """Each `protein` of the PSMs must have one peptide, which becomes its whole sequence."""
    proteins = [
        E.ProteinHit(
            E.UserParam(TARGET), id=name, accession=name, score="0", sequence=bare_sequence(peptide)
        )
        for name, peptide in psms[["protein", "peptide"]].drop_duplicates().to_numpy()
    ]
    origin = E.UserParam(type="stringList", name="spectra_data", value=f"[{mzml}]")
    run = E.IdentificationRun(
        ENGINE,
        E.ProteinIdentification(SCORE, *proteins, origin),
        *(_identification(number, psm) for number, psm in psms.iterrows()),
        search_parameters_ref=SEARCH["id"],
    )
    document = E.IdXML(E.SearchParameters(SEARCH, enzyme="trypsin"), run, version="1.5")
    path.write_bytes(etree.tostring(document, xml_declaration=True, encoding="UTF-8"))


def _identification(number: object, psm: pd.Series) -> etree._Element:
    hit = E.PeptideHit(
        E.UserParam(TARGET),
        E.UserParam(UNIQUE),
        score="0.001",
        sequence=_sequence(psm["peptide"], psm["mass"]),
        charge=str(psm["charge"]),
        protein_refs=psm["protein"],
        start="0",
        end=str(len(bare_sequence(psm["peptide"])) - 1),
    )
    place = {"MZ": str(psm["mz"]), "RT": str(psm["rt_min"] * 60)}
    return E.PeptideIdentification(SCORE, place, hit, spectrum_reference=f"scan={number}")


def _sequence(text: str, mass: float) -> str:
    """OpenMS takes the mass from the sequence, so a shift at the C-terminus makes it `mass`."""
    peptide = parse_peptide(text)
    sites = zip(f".{peptide.sequence}", peptide.shifts[:-1], strict=True)
    residues = "".join(f"{site}[{shift:+.4f}]" if shift else site for site, shift in sites)
    c_term = mass - peptide.mass + peptide.shifts[-1] + sum(peptide.unplaced)
    return f"{residues}.[{c_term:+.6f}]" if abs(c_term) > 1e-4 else residues
