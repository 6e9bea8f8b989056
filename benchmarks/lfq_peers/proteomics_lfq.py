"""ProteomicsLFQ of OpenMS 2.6.0, from Debian's package topp.

Both of its kinds of match between runs are on: it links unidentified features, and it extracts a
peptide anew where at least half of the runs have it. Neither has a limit on false matches. The
second can stop with an error if few peptides align the runs, and is then left out.

Its seeds may be as faint as 1,000, since the default lies above most peaks of some runs. Runs may
be a tenth of their length apart, as by default, or a minute if that is more. Its window for
extraction is the default, 10 ppm wide. Amounts come from its table for MSstats, which it does not
normalise, and are summed over charges.

Each peptide is a protein of its own, and no protein is filtered out. Inference is Bayesian, because
this version's default drops the proteins that have one PSM.
"""

from pathlib import Path
from subprocess import CalledProcessError

import pandas as pd
from tools import WORK, measure

from lfq_peers.idxml import write_idxml
from lfq_peers.inputs import Inputs

SETTINGS = {
    "targeted_only": "false",
    "seedThreshold": 1000,
    "protein_inference": "bayesian",
    "proteinFDR": 1,
    "threads": 1,
}
FILES = {"design": "design.tsv", "out": "lfq.mzTab", "out_msstats": "msstats.csv"}


def abundances(inputs: Inputs, folder: Path) -> dict[str, pd.DataFrame]:
    proteins = {peptide: f"P{n}" for n, peptide in enumerate(inputs.psms["peptide"].unique())}
    psms = inputs.psms.assign(protein=inputs.psms["peptide"].map(proteins))
    mzmls, idxmls = list(inputs.mzmls.values()), [folder / f"{run}.idXML" for run in inputs.mzmls]
    for run, mzml, idxml in zip(inputs.mzmls, mzmls, idxmls, strict=True):
        write_idxml(psms[psms["run"] == run], mzml, idxml)
    (folder / FILES["design"]).write_text(_design(mzmls))
    options = SETTINGS | {name: folder / file for name, file in FILES.items()}
    options["Alignment:max_rt_shift"] = 60 * max(1, 0.1 * inputs.minutes)  # seconds
    flags = [text for name, value in options.items() for text in (f"-{name}", str(value))]
    command = ["ProteomicsLFQ", "-in", *mzmls, "-ids", *idxmls, *flags]
    try:
        measure([*command, "-transfer_ids", "mean"], WORK / "proteomics_lfq")
    except CalledProcessError:
        print("ProteomicsLFQ failed, and runs again without transfer_ids.", flush=True)
        measure(command, WORK / "proteomics_lfq_linking")
    table = pd.read_csv(folder / FILES["out_msstats"])
    wide = table.pivot_table("Intensity", "ProteinName", "Reference", "sum").rename(
        index={protein: peptide for peptide, protein in proteins.items()},
        columns={mzml.name: run for run, mzml in inputs.mzmls.items()},
    )
    return {"ProteomicsLFQ": wide}


def _design(mzmls: list[Path]) -> str:
    """Each run is a sample of its own, so that none are merged."""
    numbers = range(1, len(mzmls) + 1)
    files = {"Fraction_Group": numbers, "Fraction": 1, "Spectra_Filepath": mzmls, "Label": 1}
    samples = dict.fromkeys(("Sample", "MSstats_Condition", "MSstats_BioReplicate"), numbers)
    tables = (files | {"Sample": numbers}, samples)
    return "\n".join(pd.DataFrame(table).to_csv(sep="\t", index=False) for table in tables)
