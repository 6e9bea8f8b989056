"""Whether the error rates hold: by entrapment in a real run, and against a drawn truth.

Entrapment adds a shuffled copy of each protein, with K and R in place, and counts I as L. The
defaults were chosen on other shuffles of the same runs.

A drawn study has 4,000 peptides of about 800 proteins among 8,000 other ions, and each run 3,000
features of its own. A sample lacks a fifth of the proteins, and a run fragments 15 to 90% of its
ions. Every spectrum has a best wrong hit, target or decoy, which for half of the ions is the same
in every run. Means are over 20, 10 and 5 studies, or half as many without decoys. Peptides lie
under their threshold because the protein level removes more of the false ones.
"""

import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from known_truth.search_results import DrawnSearch
from known_truth.studies import false_counts
from scipy.optimize import isotonic_regression
from tools import HERE, WORK

from isoflow.core.columns import columns_of
from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.psms.tables import COISOLATED, MATCHES, PRIMARY, confident_targets
from isoflow.identify.scoring.discriminant import sequences_of
from isoflow.peptides.proteins.database import Database
from isoflow.peptides.proteins.fasta import read_targets
from isoflow.simulate.design import SeriesDesign
from isoflow.spectra.formats.names import run_name

TRAP = "ENTRAP_"  # no mark of a decoy, so that isoflow takes these for targets
SEEDS = {3: range(101, 121), 24: range(101, 111), 200: range(101, 106)}  # by the number of runs
SUBSTITUTED = 0.05  # the share of a near-homologue's residues
# Each residue's closest relatives. Cleavage sites, cysteine, proline and tryptophan stay.
CONSERVATIVE = {
    "A": "GS", "D": "EN", "E": "DQ", "F": "Y", "G": "A", "I": "V", "L": "MV", "M": "L",
    "N": "DQ", "Q": "EN", "S": "AT", "T": "S", "V": "I", "Y": "F",
}  # fmt: skip

Copier = Callable[[str, np.random.Generator], str]
Runs = Sequence[SearchedRun]


def entrapment(runs: Sequence[Path], fasta: Path, *flags: str, shuffles: int = 5) -> pd.DataFrame:
    """The whole pipeline, with a shuffled copy of each protein in the FASTA."""
    folder, rows = WORK / "entrapment" / run_name(runs[0]), {}
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    sheet = {"sample": list(map(run_name, runs)), "spectra": [run.absolute() for run in runs]}
    pd.DataFrame(sheet).to_csv(folder / "sheet.csv")
    for seed in range(1, shuffles + 1):
        write_trapped(fasta, folder / f"{seed}.fasta", seed)
        command = [Path(sys.executable).with_name("nextflow"), "run", HERE.parent.absolute()]
        command += ["-ansi-log", "false", "-resume", "--input", "sheet.csv", *flags]
        command += ["--fasta", f"{seed}.fasta", "--outdir", f"{seed}_out"]
        with (folder / f"{seed}.log").open("w") as log:
            subprocess.run(command, cwd=folder, stdout=log, check=True)
        results = folder / f"{seed}_out"
        peptides, groups, *psms = (
            pd.read_csv(path, sep="\t")
            for path in (
                results / "quant" / "peptide_annotations.tsv",
                results / "quant" / "proteins.tsv",
                *results.glob("matching/*.matches.tsv"),
            )
        )
        rows[seed] = trapped_counts(peptides, groups["protein"], pd.concat(psms))
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    return with_false_shares(table).round(2).T


def shuffled(sequence: str, rng: np.random.Generator) -> str:
    """K and R stay in place, so that the copy gives peptides of the same lengths."""
    residues = np.array(list(sequence))
    is_free = ~np.isin(residues, ["K", "R"])
    residues[is_free] = rng.permutation(residues[is_free])
    return "".join(residues)


def near_homologue(sequence: str, rng: np.random.Generator) -> str:
    """The protein with a conservative substitution at one in twenty of its residues."""
    residues = list(sequence)
    for place in np.flatnonzero(rng.random(len(residues)) < SUBSTITUTED):
        residues[place] = rng.choice(list(CONSERVATIVE.get(residues[place], residues[place])))
    return "".join(residues)


def write_trapped(
    fasta: Path, path: Path, seed: int, copies: int = 1, copy_of: Copier = shuffled
) -> None:
    proteins, rng = read_targets(fasta), np.random.default_rng(seed)
    traps = {
        f"{TRAP * copy}{name}": copy_of(sequence, rng)
        for copy in range(1, copies + 1)
        for name, sequence in proteins.items()
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        "".join(f">{name}\n{sequence}\n" for name, sequence in (proteins | traps).items())
    )


def trapped_counts(peptides: pd.DataFrame, groups: pd.Series, psms: pd.DataFrame) -> dict[str, int]:
    """Of the quantified peptides and protein groups, and of the PSMs that pass their own level."""
    counts = trapped_sequences(sequences_of(peptides["peptide"]), peptides["proteins"])
    counts |= _tally("groups", _are_trapped(groups))
    for kind in (PRIMARY, COISOLATED):
        counts |= _tally(f"{kind} PSMs", _are_trapped(psms["proteins"][psms["kind"] == kind]))
    return counts


def trapped_sequences(sequences: Sequence[str], proteins: pd.Series) -> dict[str, int]:
    """A sequence is a shuffled one if all its hits name only shuffled proteins."""
    return _tally("sequences", _are_trapped(proteins).groupby(np.array(sequences)).all())


def _are_trapped(lists: pd.Series) -> pd.Series:
    flags = lists.map(lambda names: all(name.startswith(TRAP) for name in names.split(";")))
    return flags.astype(bool)


def _tally(kind: str, is_trapped: pd.Series) -> dict[str, int]:
    return {f"true {kind}": int((~is_trapped).sum()), f"shuffled {kind}": int(is_trapped.sum())}


def with_false_shares(counts: pd.DataFrame, copies: int = 1) -> pd.DataFrame:
    """A wrong hit is as likely on a copy as on a real protein (Wen et al., 2025)."""
    for kind in [name.removeprefix("true ") for name in counts if name.startswith("true ")]:
        trapped = counts[f"shuffled {kind}"]
        share = trapped / (trapped + counts[f"true {kind}"])
        counts[f"false {kind}, %"] = 100 * (1 + 1 / copies) * share
    return counts


def means_over_shuffles(counts: dict[tuple[str, str, int], dict[str, int]]) -> pd.DataFrame:
    """With their false shares. `counts` go by the study, the way of searching and the seed."""
    means = pd.DataFrame(counts).T.groupby(level=[0, 1], sort=False).mean()
    return with_false_shares(means).round(2)


def drawn_studies(seeds: dict[int, range] = SEEDS) -> pd.DataFrame:
    """Over several studies of each size, for each kind of results that isoflow may be given."""
    counts = {}
    for size, study_seeds in seeds.items():
        for seed in study_seeds:
            search = DrawnSearch.random(12_000, identified=4000, duration=30, seed=seed)
            design = SeriesDesign((1,) * size, 1, seed=seed, warp=0.3, loading_cv=0.3, absent=0.2)
            runs = [search.draw(injection, strays=3000) for injection in design.injections()]
            kinds = {"decoys": [run.hits for run in runs]}
            if seed in study_seeds[: (len(study_seeds) + 1) // 2]:
                reports = _with_own_q_values(runs)
                kinds["each run's q-values"] = reports
                kinds["probabilities"] = _with_probabilities(runs)
                kinds["nothing"] = [_without(t, "peptide_q", "protein_q") for t in reports]
            for kind, tables in kinds.items():
                given = [run._replace(hits=hits) for run, hits in zip(runs, tables, strict=True)]
                counts[kind, size, seed] = false_counts(search, given)
    each = pd.concat(counts, names=["given", "runs", "seed", "level"])
    each["false, %"] = 100 * each["false"] / each["all"]
    by_kind = each.groupby(["given", "level", "runs"])
    table = by_kind[["all", "false, %"]].mean()
    return table.assign(error=by_kind["false, %"].sem(), worst=by_kind["false, %"].max()).round(2)


def _with_own_q_values(runs: Runs) -> list[pa.Table]:
    """Each run filtered alone and stripped of its decoys, as an engine's own report is."""
    alone = (control_fdr(lambda r=run: [r.hits], Database(), Thresholds()) for run in runs)
    return [_without(confident_targets(next(found.runs))) for found in alone]


def _with_probabilities(runs: Runs) -> list[pa.Table]:
    """Targets with probabilities that are calibrated on the truth, at a PSM FDR of 1%."""
    tables = []
    for run in runs:
        hits = run.hits.to_pandas().query("not is_decoy").sort_values("score", ascending=False)
        is_wrong = run.peptide_of[hits["feature_id"]].to_numpy() != hits["peptide"].to_numpy()
        # Smoothed, since the isotonic fit alone would give the best a PEP of 0.
        smooth = pd.Series(isotonic_regression(is_wrong).x).rolling(101, 1, center=True).mean()
        hits["pep"] = smooth.clip(lower=1e-4).to_numpy()
        hits = hits[hits["pep"].expanding().mean() <= 0.01]
        tables.append(MATCHES.build(hits))
    return tables


def _without(table: pa.Table, *columns: str) -> pa.Table:
    """Without these columns' values, and without metadata."""
    return MATCHES.build({n: c for n, c in columns_of(table).items() if n not in columns})
