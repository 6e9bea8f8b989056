import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa

from isoflow.cli import sequencing
from isoflow.core.files import work_file, write_text
from isoflow.core.tables import write_parquet
from isoflow.denovo.annotation import describe_candidates, features_with_candidates
from isoflow.denovo.spectra import UnsuitableSpectraError, high_resolution_spectra
from isoflow.denovo.table import DENOVO, DenovoMetadata
from isoflow.identify.fdr.study_rescoring import confident_alone
from isoflow.identify.psms.tables import PSMS
from isoflow.spectra.features import FEATURES
from isoflow.spectra.msms import MSMS
from isoflow.tabular.tsv import write_tsv


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("key")
    parser.add_argument("psms", type=Path, nargs="?")
    sequencing.add_sequencer(parser)


def load_sequencer(args: Namespace) -> Callable[..., pa.Table]:
    """Load the sequencer. Its modifications are free text, so they come as JSON on stdin."""
    settings = json.loads(sys.stdin.buffer.read())
    return sequencing.load(args, settings["fixed_mods"], settings["variable_mods"])


def run(args: Namespace) -> None:
    sequence, path = load_sequencer(args), work_file(args.key, "msms")
    features = FEATURES.read(work_file(args.key, "features"))
    psms = confident_alone(PSMS.read(args.psms)) if args.psms else None
    msms = MSMS.read(path)
    try:
        kept = high_resolution_spectra(path, msms)
        candidates = sequence(kept, n_ion_trap=len(msms) - len(kept), features=features, psms=psms)
    except UnsuitableSpectraError as error:  # no reason to lose the run's other results
        candidates = DENOVO.build(DENOVO.empty(), DenovoMetadata(refusal=error.cause))
    write_parquet(candidates, work_file(args.key, "denovo"))
    write_tsv(candidates.to_pandas(), Path(f"{args.key}.denovo.tsv"))
    write_tsv(features_with_candidates(features, candidates), Path(f"{args.key}.features.tsv"))
    write_text(Path(f"{args.key}.denovo.txt"), describe_candidates(candidates))
