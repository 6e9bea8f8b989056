"""The reader for Percolator's XML, which holds what its table does."""

from collections.abc import Iterator
from pathlib import Path

from isoflow.identify.imported.readers.engine_tables import Row, format_of, read_rows
from isoflow.identify.psms.hits import Hit
from isoflow.tabular.xml_stream import stream_elements

HEADINGS = {"svm_score": "score", "q_value": "q_value", "pep": "posterior_error_prob"}


def read_percolator_xml(path: Path) -> list[Hit]:
    kind = format_of(["psmid", *HEADINGS.values()])
    assert kind is not None
    return read_rows(kind, path, enumerate(_rows(path), start=1))


def _rows(path: Path) -> Iterator[Row]:
    for element in stream_elements(path, "psm", "peptide", "protein"):
        attributes = {str(name).rpartition("}")[2]: str(value) for name, value in element.items()}
        if (peptide := element.find("{*}peptide_seq[@seq]")) is not None and "psm_id" in attributes:
            proteins = (protein.text or "" for protein in element.iter("{*}protein_id"))
            yield {
                "psmid": attributes["psm_id"],
                "peptide": f"-.{peptide.get('seq')}.-",  # the table's has flanks
                "proteinids": "\t".join(proteins),
                "label": "-1" if attributes.get("decoy") == "true" else "1",
                **{column: element.findtext(f"{{*}}{tag}", "") for tag, column in HEADINGS.items()},
            }
