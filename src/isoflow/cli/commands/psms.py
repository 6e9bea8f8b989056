import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd

from isoflow.cli import options
from isoflow.core.tables import notes_of
from isoflow.identify.fdr.evidence import REPORTED
from isoflow.identify.fdr.levels import percent
from isoflow.identify.imported.readers import KNOWN_FORMATS
from isoflow.identify.imported.results import SearchedRun, SearchResults
from isoflow.identify.psms.hits import COISOLATED, confident_targets
from isoflow.tabular.tsv import write_tsv

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="RESULTS", help=KNOWN_FORMATS)
    options.add_searched_run(parser)
    options.add_output(parser, "the PSM table (.tsv)")
    options.add_confidence(parser)


def run(args: Namespace) -> None:
    options.check_output(args.output, ".tsv", [args.results])
    results = SearchResults.read(args.results, options.confidence(args))
    if args.spectra:
        searched = SearchedRun.read(args.spectra, args.accept_vendor_licenses)
        tables = {searched.name: results.psms(results.name_of(searched), searched)}
    else:
        tables = {name: results.psms(name) for name in results.runs or [""]}
    frames = (confident_targets(t).to_pandas().assign(run=name) for name, t in tables.items())
    psms = pd.concat(frames).drop(columns=["is_decoy", "is_confident", "subscores"])
    # After the columns that every table has, and only where the results state them.
    reported = [name for name in REPORTED if psms[name].notna().any()]
    reported += ["kind"] if psms["kind"].eq(COISOLATED).any() else []
    psms = psms[[*psms.columns.drop([*REPORTED, "kind"]), *reported]]
    write_tsv(psms.assign(charge=psms["charge"].astype("Int64").replace(0, pd.NA)), args.output)
    runs = f" of {len(tables)} runs" if len(tables) > 1 else ""
    log.info(f"{args.output}: {len(psms):,} PSMs{runs} ({results.notes['rule']})")
    if bound := results.notes.get("fdr_bound"):
        log.warning(f"They are too few to resolve that. Their FDR is at most {percent(bound)}.")
    for name, table in tables.items():
        for warning in notes_of(table)["warnings"]:
            log.warning(f"{name or args.results}: {warning}")
    if untimed := psms["rt_min"].isna().sum():
        log.warning(f"{untimed:,} of them have no time. Add --spectra RUN to look it up.")
