"""The true share of false peptides, proteins and matches between runs in a drawn study."""

from collections.abc import Iterable, Sequence

import pandas as pd
import pyarrow as pa

from isoflow.design.study import Run, Study
from isoflow.identify.fdr.study import StudyFdr, Thresholds, control_fdr
from isoflow.identify.precursors.matching import match_psms
from isoflow.identify.sites.established import EstablishedSites
from isoflow.identify.sites.evidence import SiteEvidence
from isoflow.identify.sites.flr import control_flr
from isoflow.identify.sites.tables import SITE_FLR
from isoflow.peptides.proteins.database import Database
from isoflow.quantify.alignment.runs import RunFeatures
from isoflow.quantify.extraction.chromatograms import extract_chromatograms
from isoflow.quantify.extraction.requantification import requantify
from isoflow.quantify.study import Quantities, Settings, quantify
from isoflow.quantify.study_linking import MBR_FDR, link_study
from isoflow.spectra.coverage import COVERAGE, covered_regions
from isoflow.spectra.maps.peakmap import PeakMap
from isoflow.spectra.maps.tiling import Tile
from known_truth.search_results import DrawnRun, DrawnSearch


def rescored(psms: pa.Table, features: pa.Table, fdr: float = Thresholds.psm) -> pa.Table:
    """One run's hits as a study of that run alone gives them, with its learned discriminant."""
    matches = match_psms(psms, features)
    return next(control_fdr(lambda: [matches], Database(), Thresholds(fdr)).runs)


def sites_of(
    runs: Iterable[pa.Table],
    found: StudyFdr,
    database: Database | None = None,
    flr: float = SITE_FLR,
) -> pa.Table:
    """The study's SITES, from the `runs` that its FDR gave."""
    evidence = SiteEvidence()
    for matches in runs:
        evidence.add(matches)
    return control_flr(evidence, found.identifications, database or Database(), flr)


def quantify_hits(
    study: Study,
    tables: Iterable[tuple[pa.Table, pa.Table]],
    settings: Settings | None = None,
    thresholds: Thresholds | None = None,
    maps: Iterable[PeakMap] | None = None,
    mbr_fdr: float = MBR_FDR,
) -> tuple[list[RunFeatures], Quantities]:
    """The steps FDR to QUANTIFY in memory, from each run's features and hits, and its map."""
    features, hits = zip(*tables, strict=True)
    found = control_fdr(lambda: hits, Database(), thresholds or Thresholds())
    confident = [matches.filter(matches["is_confident"]) for matches in found.runs]
    established = EstablishedSites.of(sites_of(confident, found))
    runs = [
        RunFeatures.of(run.name, run_features, matches, established.counts(matches))
        for run, run_features, matches in zip(study.runs, features, confident, strict=True)
    ]
    linked, targets = link_study(
        study, runs, found.identifications, mbr_fdr, extraction=maps is not None
    )
    extracted, coverage = [], []
    for peaks, run_targets in zip(maps, targets, strict=True) if maps is not None else ():
        extracted.append(extract_chromatograms([Tile.of(peaks)], run_targets))
        regions = pd.DataFrame(covered_regions(peaks.scans()))
        coverage.append(COVERAGE.build(regions))
    if extracted:
        linked = requantify(linked, extracted, enumerate(extracted))
    return runs, quantify(study, linked, found.identifications, settings or Settings(), coverage)


def false_counts(
    search: DrawnSearch, runs: Sequence[DrawnRun], thresholds: Thresholds | None = None
) -> pd.DataFrame:
    """How many of the quantified peptides, protein groups and MBR values are false, and of all.

    An MBR value is false unless its feature really is that peptide, whatever the cause.
    """
    names = [f"r{n:03}" for n in range(len(runs))]
    study = Study([Run(0, name, name, name, "", "", "", "", None) for name in names], [])
    _, found = quantify_hits(study, ((r.features, r.hits) for r in runs), thresholds=thresholds)
    truth = pd.concat([run.peptide_of for run in runs], keys=names)
    matched = found.consensus.precursors().dropna(subset="transfer_q")
    really = truth.reindex(pd.MultiIndex.from_frame(matched[["run", "feature_id"]]))
    are_false = {
        "peptides": ~pd.Index(found.peptides.names).isin(search.pool.ions["peptide"]),
        "protein groups": ~pd.Index(found.proteins.names).isin(search.pool.ions["proteins"]),
        "MBR values": really.to_numpy() != matched["peptide"].to_numpy(),
    }
    counts = {level: (int(flags.sum()), len(flags)) for level, flags in are_false.items()}
    return pd.DataFrame(counts, ["false", "all"]).T
