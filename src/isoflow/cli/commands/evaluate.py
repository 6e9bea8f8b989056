from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from isoflow.cli import identifying, options
from isoflow.core.errors import FileError
from isoflow.evaluate.foreign import read_any_features
from isoflow.evaluate.recall import Evaluation
from isoflow.identify.imported.results import import_psms
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.tabular.tsv import write_tsv

PRINTED_POINTS = 8
SAVED_POINTS = 100


def configure(parser: ArgumentParser) -> None:
    summary = "search results, as for isoflow psms"
    parser.add_argument("results", type=Path, metavar="RESULTS", help=summary)
    summary = "feature tables of the same run: isoflow's, Dinosaur's, biosaur2's or featureXML"
    parser.add_argument("features", type=Path, nargs="+", metavar="FEATURES", help=summary)
    options.add_searched_run(parser)
    identifying.add_confidence(parser)
    summary = "save recall against the number of features kept (.tsv)"
    parser.add_argument("--curve", type=Path, metavar="OUT", help=summary)


def run(args: Namespace) -> None:
    if args.curve:
        options.check_output(args.curve, ".tsv", [args.results, *args.features])
    searched = SearchedRun.read(args.spectra, args.accept_vendor_licenses) if args.spectra else None
    psms = import_psms(args.results, identifying.confidence(args), searched).to_pandas()
    if psms.empty:
        raise FileError(args.results, "it has no confident PSMs", "Give other results")
    if psms["rt_min"].isna().any():
        raise FileError(args.results, "it lacks retention times", "Add --spectra RUN")
    evaluations = {
        str(path): Evaluation(read_any_features(path, psms["rt_min"].max()), psms)
        for path in args.features
    }
    summaries = [evaluation.summary() for evaluation in evaluations.values()]
    print(pd.DataFrame(summaries, index=list(evaluations)).to_string())
    print("\nRecall (%) of the best features, by score or else by intensity:")
    print(_curves(evaluations, PRINTED_POINTS).to_string(index=False))
    if args.curve:
        write_tsv(_curves(evaluations, SAVED_POINTS), args.curve)


def _curves(evaluations: dict[str, Evaluation], points: int) -> pd.DataFrame:
    """Recall by the number of features kept. Each table's size is one of those numbers."""
    sizes = [len(evaluation.features) for evaluation in evaluations.values()]
    most = max(*sizes, 1)
    counts = np.union1d(np.geomspace(max(most / 100, 1), most, points).round().astype(int), sizes)
    recalls = {name: evaluation.recall_of_best(counts) for name, evaluation in evaluations.items()}
    return pd.DataFrame({"features_kept": counts, **recalls})
