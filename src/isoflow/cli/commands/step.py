import sys
from argparse import REMAINDER, ArgumentParser, Namespace

from isoflow.cli import dispatch, report_error

OUT_OF_MEMORY = 137  # as if the kernel had killed it, so that the pipeline retries with more
STEPS = {
    "check_study": "read the samplesheet, the groups and the FASTAs, and record versions",
    "check_detector": "load the detector, and choose its device",
    "check_search": "check the search's settings, and record its engine's version",
    "check_denovo": "load the de novo sequencer with its settings",
    "check_msconvert": "record msconvert's version",
    "convert": "read a run into its map and its MS/MS spectra",
    "tile": "choose where to cut a map along m/z",
    "isodetecting": "detect the isotopes of one tile",
    "isogrouping": "group a run's isotopes into features, and write them in every format",
    "search": "search runs with the chosen engine",
    "review_settings": "try other settings of the search on a sample of spectra",
    "import_psms": "take the PSMs from another engine's results",
    "match": "match a run's PSMs to its features",
    "denovo": "sequence the spectra that a run's PSMs leave unexplained",
    "leave_out_runs": "name the runs that failed, or give the study without them",
    "fdr": "give the PSMs, peptides and protein groups of the study their q-values",
    "link": "align all runs and link their features, with match between runs",
    "extract": "read runs' chromatograms for the linked features and their gaps",
    "quantify": "integrate, normalise, and roll up to peptides and proteins",
    "slopes": "fit the slopes of peptides and proteins over the series",
    "compare": "test for changes between conditions",
    "export_peak_list": "write a run's MS/MS spectra as MGF, for PRIDE",
    "export_study": "write the study for MSstats, as mzTab and as SDRF",
    "export_tables": "write proteins.tsv and results.xlsx",
    "export_library": "write the spectral library for DIA-NN, OpenSWATH and Skyline",
    "report": "write report.html",
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("arguments", nargs=REMAINDER, metavar="STEP ...", help=", ".join(STEPS))


def run(args: Namespace) -> None:
    try:
        dispatch("isoflow step", "isoflow.cli.steps", STEPS, args.arguments)
    except MemoryError as error:
        print(error, file=sys.stderr)
        sys.exit(report_error("the task ran out of memory. Give it more.", OUT_OF_MEMORY))
