"""A run's search in the columns of SDRF, so that `sdrf_settings` reads it back."""

from isoflow.design.sdrf.values import NOT_APPLICABLE, Annotations
from isoflow.export.provenance.origin import Origin
from isoflow.export.provenance.terms import UNIMOD, Term
from isoflow.identify.psms.metadata import PsmMetadata, Skipped
from isoflow.identify.tolerances import Tolerance
from isoflow.peptides.enzymes import parse_enzyme
from isoflow.peptides.modification_sites import Modification, merged, parse_modifications

ENZYME = "comment[cleavage agent details]"
ACQUISITION = "comment[proteomics data acquisition method]"
MODIFICATIONS = "comment[modification parameters]"
DDA, DIA = "data-dependent acquisition", "data-independent acquisition"
UNSPECIFIC = "NT=unspecific cleavage;AC=MS:1001956"
ENZYMES = {
    "Trypsin": "NT=Trypsin;AC=MS:1001251",
    "Trypsin/P": "NT=Trypsin/P;AC=MS:1001313",
    "Lys-C": "NT=Lys-C;AC=MS:1001309",
    "Lys-C/P": "NT=Lys-C/P;AC=MS:1001310",
    "Lys-N": "NT=Lys-N;AC=MS:1003093",
    "Arg-C": "NT=Arg-C;AC=MS:1001303",
    "Asp-N": "NT=Asp-N;AC=MS:1001304",
    "Glu-C": "NT=glutamyl endopeptidase;AC=MS:1001917",
    "Chymotrypsin": "NT=Chymotrypsin;AC=MS:1001306",
}


def measurement_cells(psms: PsmMetadata, origin: Origin) -> Annotations:
    """What the search implies of how the run was made. The sheet may know better."""
    cells = {}
    if psms.search or psms.skipped in (Skipped.DIAPASEF, Skipped.UNGUIDED_DIA):
        cells[ACQUISITION] = [DDA if psms.search and not psms.search.is_dia else DIA]
    settings = origin.search_settings
    if _was_to_be_searched(psms) and "enzyme" in settings:
        is_unspecific = settings.get("digest") == "non-specific"
        cells[ENZYME] = [
            UNSPECIFIC if is_unspecific else ENZYMES[parse_enzyme(settings["enzyme"]).name]
        ]
    return cells


def search_cells(psms: PsmMetadata, origin: Origin) -> Annotations:
    """The settings that were used. An automatic tolerance holds only after recalibration."""
    if not _was_to_be_searched(psms):
        return {}
    kinds = {"Fixed": origin.fixed_mods, "Variable": origin.variable_mods}
    listed = [
        _modification(modification, kind)
        for kind, text in kinds.items()
        for modification in merged(parse_modifications(text))
    ]
    cells = {MODIFICATIONS: listed or [NOT_APPLICABLE]}
    for ion in ("precursor", "fragment"):
        typed = origin.search_settings.get(f"{ion}_tolerance", "auto").strip()
        if typed.lower() != "auto":
            cells[f"comment[{ion} mass tolerance]"] = [str(Tolerance.parse(typed))]
    return cells


def _was_to_be_searched(psms: PsmMetadata) -> bool:
    return bool(psms.search or psms.skipped)


def _modification(modification: Modification, kind: str) -> str:
    term = Term.of_searched(modification)
    parts = {
        "NT": term.name,
        "AC": UNIMOD.get(term.name, ""),
        "MT": kind,
        "PP": modification.position,
        "TA": ",".join(modification.residues),
        "MM": "" if modification.name else f"{modification.mass:+}",
    }
    return ";".join(f"{key}={value}" for key, value in parts.items() if value)
