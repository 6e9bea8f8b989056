import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

import pandas as pd

from isoflow.cli import identifying, options
from isoflow.identify.fdr.evidence import REPORTED
from isoflow.identify.fdr.levels import at_most
from isoflow.identify.imported.readers import KNOWN_FORMATS
from isoflow.identify.imported.results import SearchResults
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.psms.tables import COISOLATED, PSMS, confident_targets
from isoflow.identify.psms.wording import describe_filter
from isoflow.tabular.tsv import write_tsv

log = logging.getLogger(__name__)

SEARCH_COLUMNS = ("subscores", "feature_id", "runners_up")  # which only our own search fills


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="RESULTS", help=KNOWN_FORMATS)
    options.add_searched_run(parser)
    options.add_output(parser, "the PSM table (.tsv)")
    identifying.add_confidence(parser)


def run(args: Namespace) -> None:
    options.check_output(args.output, ".tsv", [args.results])
    results = SearchResults.read(args.results, identifying.confidence(args))
    if args.spectra:
        searched = SearchedRun.read(args.spectra, args.accept_vendor_licenses)
        tables = {searched.name: results.psms(results.name_of(searched), searched)}
    else:
        tables = {name: results.psms(name) for name in results.runs or [""]}
    frames = (confident_targets(t).to_pandas().assign(run=name) for name, t in tables.items())
    psms = pd.concat(frames).drop(columns=["is_decoy", "is_confident", *SEARCH_COLUMNS])
    # After the columns that every table has, and only where the results state them.
    reported = [name for name in REPORTED if psms[name].notna().any()]
    reported += ["kind"] if psms["kind"].eq(COISOLATED).any() else []
    psms = psms[[*psms.columns.drop([*REPORTED, "kind"]), *reported]]
    write_tsv(psms.assign(charge=psms["charge"].astype("Int64").replace(0, pd.NA)), args.output)
    runs = f" of {len(tables)} runs" if len(tables) > 1 else ""
    log.info(f"{args.output}: {len(psms):,} PSMs{runs} ({describe_filter(results.metadata)})")
    if bound := results.metadata.filter and results.metadata.filter.bound:
        log.warning(f"They are too few to resolve that, and are kept {at_most(bound)}.")
    for name, table in tables.items():
        for warning in PSMS.metadata(table).warnings:
            log.warning(f"{name or args.results}: {warning}")
    if untimed := psms["rt_min"].isna().sum():
        log.warning(f"{untimed:,} of them have no time. Add --spectra RUN to look it up.")
