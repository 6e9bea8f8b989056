"""The table of a study's modification sites."""

from dataclasses import dataclass, field

import pyarrow as pa

from isoflow.core.tables import FLAG, FLOAT64, INT32, INT64, TEXT, table_format

SITE_FILE = "fdr_sites.parquet"
SITE_FLR = 0.05


@dataclass(frozen=True)
class SiteMetadata:
    flr: float = SITE_FLR  # the false localisation rate that was asked for
    # By modification, the lowest probability with which a PSM establishes a site.
    cutoffs: dict[str, float] = field(default_factory=dict)


SITES = table_format(
    "site",
    SiteMetadata,
    site=(TEXT, "its name, made of the protein, the residue, the position and the modification"),
    protein=(TEXT, "the leading protein of its peptides"),
    position=(INT32, "its position in that protein, from 1, if the FASTA has the protein"),
    residue=(TEXT, "the residue's letter, or N-term or C-term"),
    modification=(TEXT, "its name in Unimod, or else its mass"),
    probability=(FLOAT64, "the highest localisation probability that a PSM gives it"),
    q=(FLOAT64, "the false localisation rate of that modification's list, if it is cut here"),
    window=(TEXT, "its residue with seven on either side, and _ beyond the protein's ends"),
    gene=(TEXT, "the protein's gene"),
    proteins=(TEXT, "all proteins of its best peptide, separated by semicolons"),
    n_psms=(INT64, "the number of PSMs that place the modification there"),
    best_peptide=(TEXT, "the peptide of the PSM with the highest probability"),
    is_contaminant=(FLAG, "whether that peptide is a contaminant's"),
    is_decoy=(FLAG, "whether it is a decoy residue"),
    passes=(FLAG, "whether it is no decoy, and passes the false localisation rate"),
    peptides=(pa.list_(TEXT), "the peptides in which it is established, and that quantify it"),
    places=(pa.list_(INT32), "its place in each of them, from 1"),
    unmodified_peptides=(pa.list_(TEXT), "its protein group's own, without variable modifications"),
)
