from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from isoflow.cli import options
from isoflow.core.files import work_file
from isoflow.core.scratch import scratch_file
from isoflow.core.tables import write_parquet
from isoflow.design.study import Run, Study
from isoflow.identify.best_spectra import BestPsms
from isoflow.identify.fdr.tables import Identifications
from isoflow.identify.precursors.matching import match_counts
from isoflow.identify.psms.tables import MATCHES
from isoflow.identify.sites.established import EstablishedSites
from isoflow.identify.sites.tables import SITE_FILE, SITES
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.linking.tables import LINKS
from isoflow.quantify.study_linking import MBR_FDR, link_study
from isoflow.spectra.features import FEATURES
from isoflow.tabular.tsv import write_tsv

UNUSED = ("isotope_rt_start", "isotope_rt_end", "score", "q", "mass")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("study", type=Path)
    parser.add_argument("--mbr-fdr", type=options.fraction, default=MBR_FDR)
    parser.add_argument("--no-match-between-runs", action="store_true")
    parser.add_argument("--no-extraction", action="store_true")


def run(args: Namespace) -> None:
    study = Study.load(args.study)
    summary, best = [], BestPsms()
    established = EstablishedSites.of(SITES.read_if_present(Path(SITE_FILE)))

    def read(run: Run) -> RunFeatures:
        paths = (work_file(run.key, kind) for kind in ("matches", "decoys"))
        matches, decoys = map(MATCHES.read_if_present, paths)
        features = FEATURES.read(work_file(run.key, "features"), without=UNUSED)
        summary.append({"run": run.name} | match_counts(matches))
        best.add(run.key, matches)
        both = pa.concat_tables([matches, decoys])
        return RunFeatures.of(run.name, features, both, established.counts(both))

    passed, fdr = Identifications.read(Path()), 0 if args.no_match_between_runs else args.mbr_fdr
    with scratch_file(Path()) as scratch:
        runs, extraction = map(read, study.runs), not args.no_extraction
        linked, targets = link_study(study, runs, passed, fdr, scratch, extraction)
        write_tsv(pd.DataFrame(summary), Path("summary.tsv"))
        write_parquet(linked.consensus.to_table(LINKS), Path("links.parquet"))
        write_parquet(linked.runs, Path("alignments.parquet"))
        for run, table in zip(study.runs, targets, strict=True):
            if len(table):
                write_parquet(table, work_file(run.key, "targets"))
    for key, psms in best.by_run().items():
        write_parquet(psms, work_file(key, "best_psms"))
