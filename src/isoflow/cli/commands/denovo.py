import logging
import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

from isoflow.cli import identifying, options, sequencing
from isoflow.core.errors import FileError, IsoflowError
from isoflow.core.threads import thread_count
from isoflow.denovo.annotation import describe_candidates
from isoflow.denovo.spectra import high_resolution_spectra
from isoflow.detectors.run import features_of_spectra
from isoflow.export.features import read_features
from isoflow.identify.imported.results import import_psms
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.spectra.formats.mgf import is_mgf, read_mgf
from isoflow.spectra.msms import build_msms
from isoflow.spectra.reader import read_spectra
from isoflow.tabular.tsv import write_tsv

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.epilog = "It gives de novo candidates: no false discovery rate holds for them."
    summary = "an MGF file, or a run in any format that `isoflow detect` reads"
    spectra = parser.add_argument("spectra", type=Path, metavar="SPECTRA", help=summary)
    spectra.required = False  # --fasta takes it along if it comes right after
    options.add_output(parser, "the table of de novo candidates (.tsv)")
    sequencing.add_sequencer(parser)
    sequencing.add_modifications(parser)
    summary = "the run's features, for precursors' masses (default: detect them)"
    parser.add_argument("--features", type=Path, metavar="FILE", help=summary)
    summary = "a search's results; the spectra that they explain are left out"
    parser.add_argument("--identifications", type=Path, metavar="RESULTS", help=summary)
    identifying.add_confidence(parser)
    options.add_reader(parser)


def run(args: Namespace) -> None:
    if not args.spectra:
        if len(args.fasta or ()) < 2:
            raise IsoflowError("Give the SPECTRA to sequence: an MGF file or a run.")
        args.spectra = args.fasta.pop()
    inputs = (args.spectra, args.features, args.identifications, *(args.fasta or ()))
    options.check_output(args.output, ".tsv", filter(None, inputs))
    path, threads = args.spectra, thread_count(args.threads)
    sequence = sequencing.load(args, args.fixed_mods, args.variable_mods)
    if is_mgf(path):
        spectra = [entry.spectrum for entry in read_mgf(path)]
    else:
        settings = args.force_msconvert, threads, args.accept_vendor_licenses
        spectra = list(read_spectra(path, {1, 2}, *settings))
    if (args.identifications or args.features) and any(math.isnan(s.rt) for s in spectra):
        cause = "not all its spectra have RTINSECONDS, which PSMs and features are matched by"
        raise FileError(path, cause, "Export it with retention times, or give the run itself")
    searched = SearchedRun.of(path, spectra) if args.identifications else None
    msms = searched.msms if searched else build_msms(spectra)
    kept = high_resolution_spectra(path, msms)  # refuses before the features are detected
    psms = None
    if searched:
        psms = import_psms(args.identifications, identifying.confidence(args), searched)
    if args.features:
        features = read_features(args.features)
    else:
        features = features_of_spectra(path, spectra, threads)
    n_ion_trap = len(msms) - len(kept)
    candidates = sequence(kept, n_ion_trap=n_ion_trap, features=features, psms=psms, progress=True)
    write_tsv(candidates.to_pandas(), args.output)
    log.info(f"{args.output}: {describe_candidates(candidates)}")
