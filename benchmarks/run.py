"""Run isoflow and its peers side by side, and print the tables of docs/benchmarks.md."""

import argparse
import shutil
from collections import Counter
from pathlib import Path

import accuracy
import acquisition
import denovo
import designs
import detectors
import fdr
import gpu
import known_ratios
import mobility
import pandas as pd
import quantification
import rollup
import sage_program
import scale
import search
import search_spaces
import simulated
import sites
import speed
from tools import TOOLS, WORK, features_of, install_peers

from isoflow.core.files import open_input, whole_file
from isoflow.core.gpu.driver import missing_card
from isoflow.spectra.formats.names import run_name
from isoflow.spectra.map_building import build_map
from isoflow.spectra.reader import read_spectra

SECTIONS = (
    "accuracy",
    "speed",
    "gpu",
    "pipeline",
    "detectors",
    "simulated",
    "mobility",
    "acquisition",
    "entrapment",
    "homologues",
    "search",
    "search-cost",
    "search-spaces",
    "sites",
    "fdr",
    "series",
    "replicates",
    "tests",
    "spike-ins",
    "rollup",
    "scale",
    "denovo",
)
WITH_PEERS = {"accuracy", "speed", "pipeline", "detectors", "series", "replicates"}


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n## {title}\n{table.to_string()}", flush=True)


def unpacked(source: Path) -> Path:
    target = WORK / f"{run_name(source)}.mzML"
    if not target.exists():
        with open_input(source) as stream, whole_file(target) as draft, draft.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
    return target


def report_accuracy(runs: list[Path], data: Path, replicate_prefixes: list[str]) -> None:
    features, scores, misses = {}, {}, {}
    for run in runs:
        peaks = build_map(run, list(read_spectra(run, {1})))
        features[run.stem] = found = {tool: features_of(tool, run, peaks.rt[-1]) for tool in TOOLS}
        if (path := data / "psms" / f"{run.stem}.tsv").exists():
            psms = pd.read_csv(path, sep="\t")
            scores[run.stem] = accuracy.against_psms(found, psms)
            misses[run.stem] = Counter(accuracy.miss_causes(found["isoflow"], psms, peaks))
    largest, *others = scores
    show(largest, scores[largest])
    if others:
        show(f"The other {len(others)} runs, pooled", accuracy.pooled([scores[n] for n in others]))
    causes = {largest: misses[largest], "others": sum((misses[n] for n in others), Counter())}
    show("PSMs that isoflow misses", pd.DataFrame(causes).fillna(0).astype(int))
    agreement = pd.DataFrame([accuracy.intensity_agreement(found) for found in features.values()])
    show("r of log intensity, over runs", agreement.agg(["min", "median", "max"]).round(3))
    for prefix in replicate_prefixes:
        replicates = [features[name] for name in sorted(features) if name.startswith(prefix)]
        if len(replicates) > 1:
            show(f"Repeats between {prefix}*", accuracy.repeatability(replicates))


def report_detectors(runs: list[Path], data: Path) -> None:
    psms = data / "psms"
    identified = [run for run in runs if (psms / f"{run.stem}.tsv").exists()]
    for title, table in detectors.compare(identified, psms).items():
        show(f"Detectors on {title}", table)
    for run in sorted(data.glob("runs/*.d")):
        show(f"Detectors on {run.stem}", detectors.with_mobility(run, psms / f"{run.stem}.tsv"))


def report_gpu(runs: list[Path], data: Path, earlier: Path | None) -> None:
    largest, others = runs[0], [run for run in runs if run.stem in ("bsa1", "qe_bsa", "hek_2")]
    show(f"{speed.COPIES} times {largest.stem}", gpu.long_run(largest))
    if obstacle := missing_card():
        print(f"\nThe rest of this section needs a card, and {obstacle}.")
        return
    longer = [largest, speed.repeated_scans(largest, 3), *data.glob("runs/*.d")]
    show("The CPU against auto", gpu.under_auto([*others, *longer]))
    show(f"Published detectors on {largest.stem}, the CPU against a card", gpu.published(largest))
    show("De novo, the CPU against a card", gpu.sequencing(largest))
    study = search.STUDIES[largest.stem]
    flags = ["--fasta", study.files(data)[1].absolute(), "--fixed_mods", study.fixed_mods]
    show("Against this version with a card", gpu.studies(largest, flags, earlier))


def report_denovo(run: Path, data: Path) -> None:
    sources = denovo.held_out(data)
    show("De novo, on held-out peptides", denovo.accuracy(sources))
    show("Precision and recall by threshold", curve := denovo.curve(sources))
    denovo.draw(curve, WORK / "denovo.png")
    show(f"De novo on all of {run.stem}", denovo.whole_run(run, data))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder of runs/NAME.mzML[.gz] and psms/NAME.tsv")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument(
        "--replicates", nargs="*", default=["qc_", "align_", "bsa"], metavar="PREFIX"
    )
    summary = "the runs from which dilution series are made"
    parser.add_argument("--spike", nargs="*", default=["erwinia", "ltqft_1"], help=summary)
    summary = "Sage's own program, to run beside the section search"
    parser.add_argument("--sage", type=Path, metavar="PROGRAM", help=summary)
    summary = "an installed checkout of an earlier version, to run beside the section gpu"
    parser.add_argument("--earlier", type=Path, metavar="FOLDER", help=summary)
    args = parser.parse_args()
    if args.sage and not ("search" in args.only and shutil.which(args.sage)):
        parser.error("--sage needs the path of Sage's program, and the section search.")
    if not any(args.data.glob("psms/*.tsv")) or not any(args.data.glob("runs/*.mzML*")):
        parser.error(f"{args.data} needs runs/NAME.mzML[.gz] and psms/NAME.tsv")
    has_peers = bool(WITH_PEERS & set(args.only))
    if not shutil.which("time") or (has_peers and not shutil.which("cargo")):
        parser.error("GNU time measures memory, and Rust's cargo builds koth_ff. Install both.")
    if "spike-ins" in args.only and not shutil.which("Rscript"):
        parser.error("The spike-ins are compared with limma. Install R and limma (r-bioc-limma).")
    if {"series", "replicates"} & set(args.only) and not shutil.which("ProteomicsLFQ"):
        parser.error("Quantification is compared with ProteomicsLFQ. Install OpenMS (topp).")
    runs = [unpacked(source) for source in args.data.glob("runs/*.mzML*")]
    identified = {path.stem for path in args.data.glob("psms/*.tsv")}
    runs.sort(key=lambda run: (run.stem not in identified, -run.stat().st_size))
    if has_peers:
        install_peers()
    if "accuracy" in args.only:
        report_accuracy(runs, args.data, args.replicates)
    if "speed" in args.only:
        for run in (runs[0], *sorted(args.data.glob("runs/*.d"))):
            show(f"Speed on {run.stem}", speed.against_peers(run))
            show("Scaling", speed.scaling(run))
    if "gpu" in args.only:
        report_gpu(runs, args.data, args.earlier and args.earlier.absolute())
    if "pipeline" in args.only:
        cost = speed.pipeline_cost(runs[0], args.data / "psms" / f"{runs[0].stem}.tsv")
        show("The pipeline's CPU seconds", cost)
    if "simulated" in args.only:
        simulated.report(maps=200)
    psms = args.data / "psms"
    for run in sorted(args.data.glob("runs/*.d")) if "mobility" in args.only else ():
        show(run.stem, mobility.against_psms(run, psms / f"{run.stem}.tsv"))
    for run in runs if "acquisition" in args.only else ():
        if run.stem in acquisition.RUNS:
            show(f"Changes to {run.stem}", acquisition.kept_features(run, psms / f"{run.stem}.tsv"))
    if "detectors" in args.only:
        report_detectors(runs, args.data)
    if "entrapment" in args.only:
        for name in search.ENTRAPPED:
            study = search.STUDIES[name]
            flags = ("--fixed_mods", study.fixed_mods)
            show(f"Entrapment in {name}", fdr.entrapment(*study.files(args.data), *flags))
    if "homologues" in args.only:
        show("Entrapment with near-homologues", search.near_homologues(args.data))
    if "search" in args.only:
        show("Guided and ordinary search", search.against_ordinary(args.data))
        show("Drawn chimeric spectra", search.planted())
    if args.sage:
        show("Sage's own program", sage_program.entrapment(args.sage, args.data))
    if "search-cost" in args.only:
        show("The cost of searching", search.costs(args.data))
    if "search-spaces" in args.only:
        show("A cut index, on a small proteome", search_spaces.cut_against_uncut(args.data))
        show("Search spaces of 11 million residues", search_spaces.whole_proteome(args.data))
    if "sites" in args.only:
        counts, calibration = sites.against_ascore(args.data)
        show("Known sites", counts)
        show("Their probabilities", calibration)
        show("Real phosphopeptides", sites.real_spectra(args.data))
    if "fdr" in args.only:
        show("False shares in drawn studies", fdr.drawn_studies())
    if "series" in args.only:
        sources = [run for run in runs if run.stem in args.spike]
        show("Dilution series", quantification.known_series(sources, psms))
    for prefix in args.replicates if "replicates" in args.only else ():
        if group := sorted(run for run in runs if run.stem.startswith(prefix)):
            for title, table in quantification.real_replicates(group, psms).items():
                show(f"{title} {prefix}*", table)
    if "tests" in args.only:
        show("Two conditions, unequally loaded", designs.unequal_loading())
    if "spike-ins" in args.only:
        listed, summed = known_ratios.against_limma(args.data / "known_ratios")
        show("Real spike-ins", listed)
        show("Real spike-ins, summed over all contrasts", summed)
    if "rollup" in args.only:
        show("Protein profiles against directlfq's", rollup.against_directlfq())
    if "scale" in args.only:
        show("The steps over a whole study", scale.study_steps())
    if "denovo" in args.only:
        report_denovo(runs[0], args.data)


if __name__ == "__main__":
    main()
