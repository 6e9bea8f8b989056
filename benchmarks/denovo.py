"""De novo sequencing on peptides held out of training, and on spectra that no search explained.

As a script, it writes the labelled files that the shipped weights were tuned on, and names them.
"""

import gzip
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from tools import WORK, measure

from isoflow.core.files import write_text
from isoflow.denovo.masking import are_kept
from isoflow.denovo.model import Model, confidences
from isoflow.denovo.training.labelled import TEST, Source, read_annotated, read_searched
from isoflow.denovo.training.metrics import compare, evaluate
from isoflow.denovo.vocabulary import Vocabulary
from isoflow.design.training_sheet import read_searched_runs
from isoflow.identify.psms.confidence import Confidence
from isoflow.spectra.formats.names import run_name

WITHOUT_HIGH_RESOLUTION_MSMS = ("bsa", "ltqft")
THREADS = 2
UNMASKED_BINS = (3, 5, 6, 50)
THRESHOLDS = np.array([0, *np.arange(0.05, 0.96, 0.05), 0.98, 0.99]).round(2)


def labelled_files(data: Path) -> list[Path]:
    """A sheet of the runs with their PSMs, and then the annotated MGF files."""
    data, rows = data.resolve(), ["spectra,identifications"]
    for run in sorted([*data.glob("runs/*.mzML*"), *data.glob("runs/*.d")]):
        psms = data / "psms" / f"{run_name(run)}.tsv"
        if psms.exists() and not run.name.startswith(WITHOUT_HIGH_RESOLUTION_MSMS):
            rows.append(f"{run},{psms}")
    write_text(WORK / "labelled.csv", "\n".join([*rows, ""]))
    return [WORK / "labelled.csv", *map(_annotated, sorted(data.glob("denovo/*.mgf.gz")))]


def _annotated(mgf: Path) -> Path:
    """MS2PIP keeps the peptides in a file of their own."""
    records = mgf.with_name(mgf.name.replace(".mgf", ".peprec"))
    if not records.exists():
        return mgf
    peptides = {}
    for record in pd.read_csv(records, sep=" ").itertuples():
        residues, fields = ["", *record.peptide], record.modifications.split("|")
        for position, name in zip(fields[::2], fields[1::2], strict=False):
            residues[int(position)] += f"[{name.replace('Pyro_glu', 'Gln->pyro-Glu')}]"
        peptides[record.spec_id] = "".join(residues)
    text = gzip.decompress(mgf.read_bytes()).decode()
    write_text(
        WORK / mgf.stem, re.sub(r"TITLE=(\S+)", lambda m: f"{m[0]}\nSEQ={peptides[m[1]]}", text)
    )
    return WORK / mgf.stem


def held_out(data: Path) -> list[Source]:
    sheet, *annotated = labelled_files(data)
    sources = [
        read_searched(run, results, Confidence(), Vocabulary(), THREADS)
        for run, results in read_searched_runs(sheet).items()
    ] + [read_annotated(path, Vocabulary()) for path in annotated]
    return [source.split(TEST) for source in sources]


def accuracy(sources: list[Source]) -> pd.DataFrame:
    return evaluate(Model.read(None, "cpu"), sources, THREADS)


def curve(sources: list[Source]) -> pd.DataFrame:
    """Residues by their confidence, and peptides by their score."""
    model = Model.read(None, "cpu")
    comparisons = list(compare(model.sequencer, sources, THREADS))
    per_residue = confidences(model.rescorer, [each.prediction for each in comparisons])
    labelled = [spectrum for source in sources for spectrum in source.spectra]
    is_correct = np.concatenate([each.is_correct for each in comparisons])
    is_exact = np.array([each.is_exact for each in comparisons])
    score = np.array(list(map(np.mean, per_residue)))
    rows = {}
    for threshold in THRESHOLDS:
        is_kept = np.concatenate([are_kept(confidences, threshold) for confidences in per_residue])
        residues, peptides = is_correct[is_kept], is_exact[score >= threshold]
        rows[threshold] = {
            "mean confidence": np.concatenate(per_residue)[is_kept].mean(),
            "residue precision": residues.mean(),
            "residue recall": residues.sum() / sum(len(each.masses) for each in labelled),
            "peptide precision": peptides.mean(),
            "peptide recall": peptides.sum() / len(labelled),
        }
    return (100 * pd.DataFrame(rows).T).round(1)


def draw(table: pd.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((5.5, 3.6), dpi=130, layout="constrained")
    axes = figure.subplots()
    for level, colour in (("residue", "#0072b2"), ("peptide", "#e69f00")):
        points = table[f"{level} recall"], table[f"{level} precision"]
        axes.plot(*points, ".-", color=colour, label=f"{level}s")
    axes.set(xlabel="Recall (%)", ylabel="Precision (%)", xlim=(0, 100), ylim=(40, 100))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    figure.savefig(path)


def whole_run(run: Path, data: Path) -> pd.DataFrame:
    """The command on all of a run. Hits in the FASTA are a check that needs no labels."""
    output, psms = WORK / f"{run.stem}.denovo.tsv", data / "psms" / f"{run.stem}.tsv"
    command = [Path(sys.executable).with_name("isoflow"), "denovo", run, "-o", output]
    command += ["--fasta", data / "fasta" / f"{run.stem}.fasta.gz", "--threads", str(THREADS)]
    rows = {}
    for name, more in {"unexplained": ["--identifications", psms], "all": []}.items():
        cost = measure(command + more, output)
        table = pd.read_csv(output, sep="\t")
        rows[name] = vars(cost) | {
            "sequenced": len(table),
            "a second": len(table) / cost.seconds,
        }
        for count, spectra in table.groupby(pd.cut(table["n_sure"], UNMASKED_BINS), observed=False):
            rows[name] |= {
                f"{count} unmasked": len(spectra),
                f"{count} unique": (spectra["n_hits"] == 1).sum(),
                f"{count} unique reversed": (spectra["n_decoy_hits"] == 1).sum(),
            }
    return pd.DataFrame(rows).round(1)


if __name__ == "__main__":
    print(*labelled_files(Path(sys.argv[1])))
