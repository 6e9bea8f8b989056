from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from known_truth.features import IonPool
from studies import study_of

from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.report.results import Results
from isoflow.report.runs.checks import Verdict
from isoflow.report.runs.summary import RunSummary
from isoflow.report.sections.evidence import MAX_POINTS, Evidence
from isoflow.report.study import render_report
from isoflow.stats.tables import SLOPES

RUNS, FEATURES, PEPTIDES = 60, 100_000, 50_000


def noisy_evidence(self, peptides, max_runs):
    rng = np.random.default_rng(1)
    for peptide in peptides:
        xics = {name: rng.random(RUNS) for name in ("first", "last", "start", "end", "height")}
        xics["time"] = np.sort(rng.integers(256, size=(RUNS, MAX_POINTS), dtype="u1")).ravel()
        xics["levels"] = rng.integers(256, size=3 * RUNS * MAX_POINTS, dtype="u1")
        yield {"peptide": peptide, "xics": xics, "others": [], "spectrum": {"mz": rng.random(200)}}


@pytest.mark.slow
def test_a_large_study_stays_under_20_mb(report_on, draw, monkeypatch):
    """Each run is a sample, and the amounts are noise, which packs worst."""
    rng = np.random.default_rng(0)
    study = study_of(*((f"s{n}", n + 1, f"c{n % 12}") for n in range(RUNS)))
    pool = IonPool.random(FEATURES, PEPTIDES, duration=120, seed=1)
    drawn = RunSummary.of(study.runs[0], *draw(0, pool=pool))
    errors = [{"rt": rng.random(1500), "ppm": rng.random(1500), "total": 1} for _ in study.runs]
    runs = [
        replace(drawn, run=run, plots=drawn.plots | {"error": error})
        for run, error in zip(study.runs, errors, strict=True)
    ]

    amounts, slopes, tests = {}, {}, []
    known = pool.ions[:PEPTIDES]
    for kind, rows in {"peptide": known, "protein": known[::6]}.items():
        names = rows["peptide" if kind == "peptide" else "proteins"].tolist()
        values = rng.lognormal(14, 1, (len(rows), RUNS))
        evidence = 1 + (rng.random(values.shape) < 0.5)
        amounts[kind] = Abundances(
            kind,
            names,
            list(rows.proteins),
            values,
            values,
            evidence,
            np.zeros(len(names), bool),
        )
        figures = {name: rng.normal(size=len(rows)) for name in SLOPES.schema.names}
        slopes[kind] = pd.DataFrame(figures).assign(name=names, group="all", left_out="s7")
        for n in range(1, 12):
            figures = {name: rng.random(len(rows)) for name in ("log2_fold_change", "p", "q")}
            figures |= {
                side: rng.integers(6, size=len(rows)) for side in ("n_condition", "n_control")
            }
            tests.append(pd.DataFrame(figures).assign(kind=kind, name=names, condition=f"c{n}"))

    members = known.groupby("proteins", sort=False).peptide.agg(list)[amounts["protein"].names]
    groups = pd.DataFrame({"protein": members.index, "peptides": members.to_numpy()}).assign(
        unique_peptides=members.to_numpy(),
        gene=[rng.bytes(3).hex() for _ in members],
        description=[rng.bytes(20).hex() for _ in members],
        q=rng.random(len(members)),
        is_contaminant=False,
    )
    monkeypatch.setattr(Evidence, "plots", noisy_evidence)

    small = report_on([("a", 1), ("b", 2)], [draw(0), draw(1)]).path.parent
    base = Results.read(study_of(("a", 1), ("b", 2)), small)
    ions = ConsensusFeatures([], base.consensus.features[:0], *np.empty((3, 0, RUNS)))
    results = replace(
        base,
        study=study,
        runs=base.runs * (RUNS // 2),
        consensus=ions,
        groups=groups,
        abundances=amounts,
        slopes=slopes,
        tests=pd.concat(tests).assign(control="c0", is_lower_bound=False, drift=0.0),
        conditions=[f"c{n}" for n in range(12)],
    )
    settings = {"detector": "lattice", "weights": None}
    versions = dict.fromkeys(("isoflow", "nextflow", "python"), "1")
    verdicts = [Verdict([], [])] * RUNS
    page = render_report(runs, verdicts, results, {"pieces": []}, settings, versions)
    assert len(page.encode()) < 19e6  # the rest is for the map and the ion currents
