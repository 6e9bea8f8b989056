"""The tables of search engines and rescoring tools, which differ mostly in their headings."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class EngineTable:
    """`columns` gives each field its headings, as `tabular.header.heading` spells them.

    Of several, a row's first filled cell counts. A field that ends in ! must have its column.
    """

    name: str
    signature: str  # the headings that tell it from all others
    columns: Mapping[str, str]
    protein_separator: str | None = ";"  # a regular expression, or None if it differs by file
    is_filtered: bool = False  # and so free to give a chimeric spectrum several peptides
    spills_proteins: bool = False  # each takes a cell, and so pushes any later columns along
    may_add_proton: bool = False  # its masses are MH+ with some engines
    tie_separator: str = ""  # between peptides that explain a spectrum equally well

    def headings(self, field: str) -> list[str]:
        return (self.columns.get(field) or self.columns.get(f"{field}!", "")).split()


FORMATS = (
    EngineTable(
        "Comet",
        "plain_peptide exp_neutral_mass",
        {
            "sequence!": "plain_peptide",
            "modifications": "modifications",
            "peptide": "modified_peptide",
            "charge!": "charge",
            "mass!": "exp_neutral_mass",
            "calculated_mass!": "calc_neutral_mass",
            "scan!": "scan",
            "rt_sec": "retention_time_sec",
            "run": "run",
            "proteins!": "protein",
            "rank": "num",
            "expectation!": "e_value",
        },
        protein_separator=",",
    ),
    EngineTable(
        "MSFragger",
        "scannum precursor_neutral_mass",
        {
            "sequence!": "peptide",
            "modifications!": "modification_info",
            "charge!": "charge",
            "mass!": "precursor_neutral_mass",
            "calculated_mass!": "calc_neutral_pep_mass",
            "scan!": "scannum",
            "rt_min!": "retention_time",
            "inv_k0": "ion_mobility",
            "proteins!": "proteins protein",
            "other_proteins": "alternative_proteins",
            "rank": "hit_rank",
            "expectation!": "expectscore",
        },
        # Whole FASTA headers, in whose descriptions a semicolon has a space after it.
        protein_separator=r"@@|;(?!\s)",
    ),
    EngineTable(
        "FragPipe",
        "spectrum assigned_modifications",
        {
            "sequence!": "peptide",
            "modifications!": "assigned_modifications",
            "charge!": "charge",
            "mass!": "observed_mass",
            "calculated_mass!": "calculated_peptide_mass",
            "spectrum!": "spectrum",
            "rt_sec!": "retention",
            "inv_k0": "ion_mobility",
            "proteins!": "protein",
            "other_proteins": "mapped_proteins",
            "is_decoy": "is_decoy",
            "expectation!": "expectation",
            "q": "qvalue",
            "probability": "probability peptideprophet_probability",
        },
        protein_separator=",",
        is_filtered=True,
    ),
    EngineTable(
        "Sage",
        "scannr expmass sage_discriminant_score",
        {
            "peptide!": "peptide",
            "charge!": "charge",
            "mass!": "expmass",
            "calculated_mass!": "calcmass",
            "spectrum!": "scannr",
            "rt_min!": "rt",
            "inv_k0": "ion_mobility",
            "run!": "filename",
            "proteins!": "proteins",
            "label": "label",
            "is_decoy": "is_decoy",
            "rank": "rank",
            "score!": "sage_discriminant_score",
            "q!": "spectrum_q spectrum_fdr",
            "peptide_q": "peptide_q peptide_fdr",
            "protein_q": "protein_q protein_fdr",
            "protein_group_q": "protein_group_q",
        },
    ),
    EngineTable(
        "MaxQuant",
        "raw_file scan_number modified_sequence",
        {
            "peptide!": "modified_sequence",
            "charge!": "charge",
            "calculated_mz!": "m/z",  # with the labels, unlike 'Mass'
            "error_ppm": "simple_mass_error[ppm]",
            "scan!": "scan_number",
            "rt_min!": "retention_time",
            "run!": "raw_file",
            "proteins!": "proteins",
            "is_decoy": "reverse decoy",
            "pep!": "pep",
        },
        is_filtered=True,
    ),
    EngineTable(
        "MetaMorpheus",
        "full_sequence decoy/contaminant/target",
        {
            "peptide!": "full_sequence",
            "charge!": "precursor_charge",
            "mass!": "precursor_mass",
            "calculated_mass!": "peptide_monoisotopic_mass monoisotopic_mass",
            "scan!": "scan_number",
            "rt_min!": "scan_retention_time",
            "run!": "file_name",
            "proteins!": "protein_accession accession",
            "is_decoy!": "decoy/contaminant/target",
            "score!": "score",
            "q!": "qvalue",
            "pep": "pep",
        },
        protein_separator=r"\|",
        tie_separator="|",
    ),
    EngineTable(
        "Percolator",
        "psmid posterior_error_prob",
        {
            "peptide!": "peptide",
            "spectrum!": "psmid",
            "run": "filename",
            "proteins!": "proteinids",
            "label": "label",
            "score!": "score",
            "q!": "q_value",
            "pep!": "posterior_error_prob",
        },
        protein_separator=None,
        spills_proteins=True,
    ),
    EngineTable(
        "Crux",
        "scan spectrum_precursor_m/z sequence",
        {
            "peptide!": "sequence",
            "charge!": "charge",
            "mz!": "spectrum_precursor_m/z",  # its 'peptide mass' may lack fixed modifications
            "scan!": "scan",
            "run": "file file_idx",
            "proteins!": "protein_id",
            "is_decoy": "target/decoy",
            "score!": "percolator_score tailor_score xcorr_score",
            "q": "percolator_q_value tdc_q_value mix_max_q_value",
            "pep": "percolator_pep",
        },
        protein_separator=r"(?:\(\d+\))?(?:,|$)",  # it may add the peptide's place
    ),
    EngineTable(
        "mokapot",
        "mokapot_score peptide",
        {
            "peptide!": "peptide",
            "charge": "charge",
            "mass": "expmass",
            "calculated_mass": "calcmass",
            "spectrum": "specid psmid",
            "scan": "scannr",
            "run": "filename",
            "proteins": "proteins proteinids",
            "label": "label",
            "score!": "mokapot_score",
            "q!": "mokapot_q_value mokapot_qvalue",
            "pep": "mokapot_pep mokapot_posterior_error_prob",
        },
        protein_separator=None,
        spills_proteins=True,
        may_add_proton=True,
    ),
    EngineTable(
        "MS2Rescore",
        "peptidoform spectrum_id",
        {
            "peptide!": "peptidoform",
            "mz": "precursor_mz",
            "spectrum!": "spectrum_id",
            "rt": "retention_time",
            "inv_k0": "ion_mobility",
            "run": "run",
            "proteins": "protein_list",
            "is_decoy": "is_decoy",
            "rank": "rank",
            "score": "score",
            "q": "qvalue",
            "pep": "pep",
            "peptide_q": "meta:peptide_qvalue",
        },
        protein_separator=r"""^\[['"]?|['"], ['"]|['"]?\]$""",  # a list as Python prints it
    ),
)
