"""What each column of the joined tables means, and how the workbook shows its numbers."""

from typing import NamedTuple

# Excel's number formats
COUNT, DECIMAL, PERCENT, INTENSITY = "#,##0", "0.00", "0.0%", "0.00E+00"
Q_VALUE = "[=0]0;[<0.001]0.0E+00;0.000"


class Column(NamedTuple):
    meaning: str
    number_format: str = ""


# A name in capitals stands for that of each contrast or sample.
CONTRAST, ABUNDANCE = "CONTRAST", "SAMPLE"
CHANGE_Q, ADJUSTED_Q = f"q {CONTRAST}", f"adjusted_q {CONTRAST}"
COLUMNS = {
    "protein": Column("The protein group, named as in the FASTA. For a site, its one protein."),
    "accession": Column("The accessions of the group's proteins."),
    "gene": Column("The genes, as far as the FASTA's headers name them."),
    "description": Column("The description of the first protein that has one."),
    "n_peptides": Column("The group's peptides, with modified forms counted apart.", COUNT),
    "n_unique": Column("The peptides that no other group has. Only they quantify it.", COUNT),
    "n_psms": Column("The peptide-spectrum matches in all runs.", COUNT),
    "coverage": Column("The share of the first protein's residues in its peptides.", PERCENT),
    "n_theoretical_peptides": Column("The fully cleaved peptides of 6 to 30 residues.", COUNT),
    "ibaq": Column("The mean abundance, without blanks, over n_theoretical_peptides.", INTENSITY),
    "protein_q": Column("The q-value of the group's identification.", Q_VALUE),
    "is_contaminant": Column("Whether it is a contaminant, which is not tested."),
    "reason": Column("Why no sample has a value."),
    "peptide": Column("The peptide with its modifications, in ProForma."),
    "is_unique": Column("Whether it belongs to one protein group alone."),
    "leading_protein": Column("The protein in which its position is given."),
    "start": Column("The position of its first residue, from 1."),
    "end": Column("The position of its last residue."),
    "peptide_q": Column("The q-value of the peptide's identification.", Q_VALUE),
    "site": Column("The site's protein, residue, position and modification."),
    "residue": Column("The modified residue, or N-term or C-term."),
    "position": Column("Its position in the protein, from 1."),
    "modification": Column("The modification's name in Unimod, or else its mass."),
    "window": Column("The protein's residues around the site."),
    "probability": Column("The highest localisation probability that a PSM gives it.", "0.000"),
    "site_q": Column("The false localisation rate of a list that is cut here.", Q_VALUE),
    f"log2_fold_change {CONTRAST}": Column("In 'A vs B', log2 of A over B.", DECIMAL),
    CHANGE_Q: Column("The false discovery rate of a list of changes that is cut here.", Q_VALUE),
    f"note {CONTRAST}": Column("Why there is no q, or that only the change's least size is known."),
    f"adjusted_log2_fold_change {CONTRAST}": Column("A site's change less its protein's.", DECIMAL),
    ADJUSTED_Q: Column("The q-value of that change.", Q_VALUE),
    ABUNDANCE: Column("The sample's abundance. An empty cell is missing, not zero.", INTENSITY),
    "sample": Column("The sample, followed by its design from the samplesheet."),
    "proteins": Column("The protein groups that have a value in the sample.", COUNT),
    "peptides": Column("The peptides that have one.", COUNT),
    "protein_cv": Column("The proteins' median CV over the sample's replicates.", PERCENT),
    "peptide_cv": Column("The peptides' median CV over the sample's replicates.", PERCENT),
    "runs": Column("The sample's runs."),
}
