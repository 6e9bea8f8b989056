"""The works that the methods may cite. CITATIONS.md has the same."""

from enum import Enum

JPR, MCP = "Journal of Proteome Research", "Molecular & Cellular Proteomics"


class Work(Enum):
    """A publication, which a text cites by its authors and year."""

    NEXTFLOW = (
        "Di Tommaso P, et al.",
        "Nextflow enables reproducible computational workflows",
        "Nature Biotechnology 35(4):316–319",
        2017,
    )
    MSCONVERT = (
        "Chambers MC, et al.",
        "A cross-platform toolkit for mass spectrometry and proteomics",
        "Nature Biotechnology 30(10):918–920",
        2012,
    )
    POINTISO = (
        "Zohora FT.",
        "Deep Learning for Peptide Feature Detection from Liquid Chromatography - Mass "
        "Spectrometry Data",
        "PhD thesis, University of Waterloo",
        2022,
    )
    MSTRACER = (
        "Zeng X.",
        "A Machine-Learning-Based Algorithm for Peptide Feature Detection from Protein Mass "
        "Spectrometry Data",
        "Master's thesis, University of Waterloo",
        2021,
    )
    UNET = (
        "Rehman ZU.",
        "Peptide Detection Using Convolutional Neural Network",
        "Thesis, University of Freiburg",
        2018,
    )
    SMSNET = (
        "Karunratanakul K.",
        "Knowing When Not to Answer: Positional Peptide Sequencing with Encoder-Decoder Networks",
        "Master's thesis, Chulalongkorn University",
        2018,
    )
    SAGE = (
        "Lazear MR.",
        "Sage: an open-source tool for fast proteomics searching and quantification at scale",
        f"{JPR} 22(11):3652–3659",
        2023,
    )
    COMET = (
        "Eng JK, Jahan TA, Hoopmann MR.",
        "Comet: an open-source MS/MS sequence database search tool",
        "Proteomics 13(1):22–24",
        2013,
    )
    MSFRAGGER = (
        "Kong AT, et al.",
        "MSFragger: ultrafast and comprehensive peptide identification in mass "
        "spectrometry-based proteomics",
        "Nature Methods 14(5):513–520",
        2017,
    )
    MASCOT = (
        "Perkins DN, Pappin DJC, Creasy DM, Cottrell JS.",
        "Probability-based protein identification by searching sequence databases using mass "
        "spectrometry data",
        "Electrophoresis 20(18):3551–3567",
        1999,
    )
    UNIMOD = (
        "Creasy DM, Cottrell JS.",
        "Unimod: protein modifications for mass spectrometry",
        "Proteomics 4(6):1534–1536",
        2004,
    )
    TARGET_DECOY = (
        "Elias JE, Gygi SP.",
        "Target-decoy search strategy for increased confidence in large-scale protein "
        "identifications by mass spectrometry",
        "Nature Methods 4(3):207–214",
        2007,
    )
    PLUS_ONE = (
        "Levitsky LI, et al.",
        "Unbiased false discovery rate estimation for shotgun proteomics based on the "
        "target-decoy approach",
        f"{JPR} 16(2):393–397",
        2017,
    )
    PICKED_PEPTIDES = (
        "Lin A, Short T, Noble WS, Keich U.",
        "Improving peptide-level mass spectrometry analysis via double competition",
        f"{JPR} 21(10):2412–2420",
        2022,
    )
    PICKED_PROTEINS = (
        "Savitski MM, et al.",
        "A scalable approach for protein false discovery rate estimation in large proteomic "
        "data sets",
        f"{MCP} 14(9):2394–2404",
        2015,
    )
    PICKED_GROUPS = (
        "The M, Samaras P, Kuster B, Wilhelm M.",
        "Reanalysis of ProteomicsDB using an accurate, sensitive, and scalable false discovery "
        "rate estimation approach for protein groups",
        f"{MCP} 21(12):100437",
        2022,
    )
    DECOY_RESIDUES = (
        "Ramsbottom KA, et al.",
        "Method for independent estimation of the false localization rate for phosphoproteomics",
        f"{JPR} 21(7):1603–1615",
        2022,
    )
    PIP_ECHO = (
        "Solivais AJ, et al.",
        "Improved detection of differentially abundant proteins through FDR-control of "
        "peptide-identity-propagation",
        f"{JPR} 24(9):4437–4449",
        2025,
    )
    MAXLFQ = (
        "Cox J, et al.",
        "Accurate proteome-wide label-free quantification by delayed normalization and maximal "
        "peptide ratio extraction, termed MaxLFQ",
        f"{MCP} 13(9):2513–2526",
        2014,
    )
    DIRECTLFQ = (
        "Ammar C, et al.",
        "Accurate label-free quantification by directLFQ to compare unlimited numbers of proteomes",
        f"{MCP} 22(7):100581",
        2023,
    )
    LIMMA = (
        "Ritchie ME, et al.",
        "limma powers differential expression analyses for RNA-sequencing and microarray studies",
        "Nucleic Acids Research 43(7):e47",
        2015,
    )
    TREAT = (
        "McCarthy DJ, Smyth GK.",
        "Testing significance relative to a fold-change threshold is a TREAT",
        "Bioinformatics 25(6):765–771",
        2009,
    )
    DEQMS = (
        "Zhu Y, et al.",
        "DEqMS: a method for accurate variance estimation in differential protein expression "
        "analysis",
        f"{MCP} 19(6):1047–1057",
        2020,
    )
    EMPIRICAL_NULL = (
        "Efron B.",
        "Large-scale simultaneous hypothesis testing: the choice of a null hypothesis",
        "Journal of the American Statistical Association 99(465):96–104",
        2004,
    )
    BENJAMINI_HOCHBERG = (
        "Benjamini Y, Hochberg Y.",
        "Controlling the false discovery rate: a practical and powerful approach to multiple "
        "testing",
        "Journal of the Royal Statistical Society, Series B 57(1):289–300",
        1995,
    )

    def __init__(self, authors: str, title: str, source: str, year: int) -> None:
        surnames = [author.rsplit(maxsplit=1)[0] for author in authors.split(", ")]
        are_many = len(surnames) > 2 or authors.endswith("et al.")
        self.citation = f"{f'{surnames[0]} et al.' if are_many else ' and '.join(surnames)}, {year}"
        self.reference = f"{authors} {title}. {source}, {year}."

    def __str__(self) -> str:
        return self.citation


def references_of(text: str) -> list[str]:
    """The reference list of a text, in alphabetical order."""
    return sorted(work.reference for work in Work if work.citation in text)
