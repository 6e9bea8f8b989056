"""Small studies of drawn features, for the tests of quantification."""

from dataclasses import replace

import pandas as pd
from known_truth.features import IonPool, match_table

from isoflow.design.study import Run, Study
from isoflow.identify.fdr.study import Thresholds, control_fdr
from isoflow.peptides.proteins.database import Database
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.study import Settings, quantify
from isoflow.quantify.study_linking import MBR_FDR, link_study
from isoflow.simulate.design import SeriesDesign

POOL = IonPool.random(3000, identified=600, duration=30, seed=1)


def study_of(*runs):
    """From (sample, concentration) or (sample, concentration, condition) for each run."""
    rows = [(*run, "")[:3] for run in runs]
    return Study(
        [
            Run(n, f"r{n}", f"r{n}", sample, "", "", "", condition, concentration)
            for n, (sample, concentration, condition) in enumerate(rows)
        ],
        [],
    )


def with_columns(study, **columns):
    """With a further value for each run in each of the columns."""
    rows = (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))
    runs = [replace(run, **next(rows, {})) for run in study.runs]
    return replace(study, runs=runs)


def drawn_runs(scales, pool=POOL, first=0, **design):
    """A run named r0, r1, ... for each scale of the pool's ions, and their injections."""
    design = {"warp": 0.4, "withheld": 0.4} | design
    injections = list(SeriesDesign((1,) * len(scales), 1, **design).injections())
    runs = [
        RunFeatures.of(f"r{first + n}", *pool.draw(injection, scale, strays=300))
        for n, (injection, scale) in enumerate(zip(injections, scales, strict=True))
    ]
    return runs, injections


def quantified(runs, study=None, mbr_fdr=MBR_FDR, scratch=None, coverage=(), **settings):
    """With every identification passing, and each peptide a protein of its own."""
    names = pd.concat(run.identified["peptide"] for run in runs)
    hits = match_table(pd.DataFrame({"peptide": names, "proteins": names}))
    passed = control_fdr(lambda: [hits], Database(), Thresholds()).identifications
    study = study or study_of(*((run.name, None) for run in runs))
    linked, _ = link_study(study, runs, passed, mbr_fdr, scratch)
    return quantify(study, linked, passed, Settings(**settings), coverage)
