"""The tables of abundances that other tools write. Columns are named as `heading` spells them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from isoflow.tabular.header import Layout


@dataclass(frozen=True)
class AbundanceFormat:
    name: str
    protein: str
    peptide: str = ""  # rows of one peptide are its precursors
    signs: tuple[str, ...] = ()  # further columns by which the format is known
    # Patterns for the headings of abundances, whose group is the sample. The first that is there
    # is used. Without any, each column that is not among the `annotations` is a sample's.
    quantities: tuple[str, ...] = ()
    annotations: tuple[str, ...] = ()
    peptide_counts: tuple[str, ...] = ()  # patterns likewise, or a column for all samples
    # By column, the cell that marks a row as such.
    left_out: Mapping[str, str] = field(default_factory=dict)
    contaminant: Mapping[str, str] = field(default_factory=dict)
    shared: Mapping[str, str] = field(default_factory=dict)
    rt: str = ""
    gene: str = "gene"  # a column that may be absent

    @property
    def layout(self) -> Layout:
        return Layout([*filter(None, (self.protein, self.peptide)), *self.signs])

    @property
    def text_columns(self) -> list[str]:
        marks = [*self.left_out, *self.contaminant, *self.shared]
        return [*filter(None, (self.protein, self.peptide)), *marks]


MAXQUANT_LFQ, MAXQUANT_INTENSITY = r"LFQ intensity (.+)", r"Intensity (.+)"
MAXQUANT_LEFT_OUT = {"reverse": "+", "decoy": "+", "only_identified_by_site": "+"}
MAXQUANT_CONTAMINANT = {"potential_contaminant": "+", "contaminant": "+"}
FRAGPIPE_LFQ = r"(.+) MaxLFQ Intensity"
FRAGPIPE_INTENSITY = r"(.+?)(?<! MaxLFQ)(?<! Unique)(?<! Total)(?<! Razor) Intensity"
DIANN_ANNOTATIONS = (
    *("protein.ids", "protein.names", "genes", "first.protein.description", "n.sequences"),
    *("n.proteotypic.sequences", "proteotypic", "stripped.sequence", "precursor.charge"),
    "precursor.id",
)

FORMATS = (
    AbundanceFormat("a table of proteins", "protein", peptide_counts=("n_peptides",)),
    AbundanceFormat("a table of peptides", "protein", "peptide", annotations=("charge",), rt="rt"),
    AbundanceFormat(
        "MaxQuant's protein groups",
        "protein_ids",
        signs=("majority_protein_ids",),
        gene="gene_names",
        quantities=(MAXQUANT_LFQ, MAXQUANT_INTENSITY),
        peptide_counts=(r"Razor \+ unique peptides (.+)", "razor_+_unique_peptides", "peptides"),
        left_out=MAXQUANT_LEFT_OUT,
        contaminant=MAXQUANT_CONTAMINANT,
    ),
    AbundanceFormat(
        "MaxQuant's peptides",
        "leading_razor_protein",
        "sequence",
        gene="gene_names",
        quantities=(MAXQUANT_INTENSITY, MAXQUANT_LFQ),
        left_out=MAXQUANT_LEFT_OUT,
        contaminant=MAXQUANT_CONTAMINANT,
        shared={"unique_(groups)": "no"},
    ),
    AbundanceFormat(
        "FragPipe's proteins",
        "protein",
        signs=("protein_id", "protein_probability"),
        quantities=(FRAGPIPE_LFQ, FRAGPIPE_INTENSITY),
        peptide_counts=("combined_total_peptides",),
    ),
    AbundanceFormat(
        "FragPipe's peptides",
        "protein",
        "peptide_sequence",
        signs=("protein_id",),
        quantities=(FRAGPIPE_INTENSITY, FRAGPIPE_LFQ),
    ),
    AbundanceFormat(
        "FragPipe's ions or modified peptides",
        "protein",
        "modified_sequence",
        signs=("protein_id", "peptide_sequence"),
        quantities=(FRAGPIPE_INTENSITY, FRAGPIPE_LFQ),
    ),
    AbundanceFormat(
        "DIA-NN's protein groups",
        "protein.group",
        signs=("genes",),
        gene="genes",
        annotations=DIANN_ANNOTATIONS,
        peptide_counts=("n.sequences",),
    ),
    AbundanceFormat(
        "DIA-NN's precursors",
        "protein.group",
        "modified.sequence",
        signs=("precursor.id",),
        gene="genes",
        annotations=DIANN_ANNOTATIONS,
    ),
)
