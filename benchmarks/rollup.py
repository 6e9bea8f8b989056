"""isoflow's protein abundances beside the directlfq package's, from the same peptides."""

import subprocess

import numpy as np
import pandas as pd
from known_truth.features import IonPool
from known_truth.studies import quantify_hits
from tools import WORK, install_peer

from isoflow.design.study import Run, Study
from isoflow.simulate.design import SeriesDesign

DIRECTLFQ = ("directlfq==0.3.3", "pyyaml")
RUN_DIRECTLFQ = (
    "import sys; from directlfq.lfq_manager import run_lfq;"
    "run_lfq(sys.argv[1], deactivate_normalization=True, num_cores=1)"
)


def against_directlfq(samples: int = 12, seed: int = 101) -> pd.DataFrame:
    """Drawn runs in which each protein varies about threefold, so that faint peptides drop out."""
    pool, rng = IonPool.random(6000, 3000, duration=30, seed=seed), np.random.default_rng(seed)
    protein, names = pd.factorize(pool.ions["proteins"])
    injections = list(SeriesDesign((1,) * samples, 1, seed=seed).injections())
    study = Study([Run(0, i.name, "", i.sample, "", "", "", "", None) for i in injections], [])
    tables = [pool.draw(i, rng.lognormal(-1, 1, len(names))[protein]) for i in injections]
    _, found = quantify_hits(study, tables)

    peptides = found.peptides.wide(study).rename(columns={"peptide": "ion"}).fillna(0)
    peptides.insert(0, "protein", found.peptides.proteins)
    python, path = install_peer("directlfq", *DIRECTLFQ), WORK / "peptides.aq_reformat.tsv"
    peptides.sort_values("protein").to_csv(path, sep="\t", index=False)
    subprocess.run([python, "-c", RUN_DIRECTLFQ, path], check=True, capture_output=True)
    theirs = pd.read_csv(f"{path}.no_norm.protein_intensities.tsv", sep="\t", index_col="protein")
    ours = found.proteins.wide(study).set_index("protein")
    ratios = np.log(ours / theirs[ours.columns].replace(0, np.nan))
    # The two put a protein on different scales, so only its profile over the samples counts.
    gaps = 100 * np.expm1(ratios.sub(ratios.median(axis=1), axis=0).abs()).stack().dropna()
    return gaps.describe(percentiles=[0.5, 0.95]).to_frame("difference, %").round(2)
