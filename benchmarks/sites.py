"""Site localisation against known sites, beside pyAscore.

Both get the right sequence with its phosphates misplaced. pyAscore runs at twelve settings, of its
tolerance, neutral loss and fragment charge, and each figure is its best. The seeds are not those
that the method was developed on.
"""

import pickle
import subprocess
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from known_truth.phosphopeptides import PHOSPHO, Phosphopeptides
from tools import HERE, WORK, install_peer

from isoflow.identify.imported.readers import recognise
from isoflow.identify.imported.results import SearchResults
from isoflow.identify.imported.searched_run import SearchedRun
from isoflow.identify.precursors.matching import match_psms
from isoflow.identify.psms.metadata import PsmMetadata
from isoflow.identify.resolution import sign_of_low_resolution
from isoflow.identify.sites.evidence import site_rows
from isoflow.identify.sites.localisation import localise
from isoflow.peptides.notation import parse_peptide
from isoflow.spectra.features import FEATURES
from isoflow.spectra.reader import read_spectra

SEED, DRAWN = 101, 4000
PLANTED = {
    "erwinia": ("erwinia.*", 0.02),
    "hek": ("hek_*", 0.015),
    "hela_tims": ("hela_tims.d", 0.025),
}
RATES = (0.01, 0.05)
BANDS = (0.25, 0.5, 0.75, 0.9, 0.99, 1)
REAL = {"pyascore": "pep.xml", "luciphor": "idXML"}


def against_ascore(data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sites at each true and stated rate, and the share that is right at each probability."""
    python, counts, bands = install_peer("pyascore", "pyascore==1.0.1"), {}, {}
    for name, known in _known_sites(data):
        localised = localise(known.matches, [known.msms])
        ours, row = known.judged(localised), {"sites": sum(map(len, known.sites))}
        theirs = list(_ascores(python, known.matches, known.msms).values())
        for sites in theirs:
            sites["is_right"] = [at in known.sites[n] for n, at in sites[["psm", "place"]].values]
        placed = ours[ours["is_placed"]].rename(columns={"probability": "score"})
        for rate in RATES:
            row[f"at a true {rate:.0%}"] = _localised_at(placed, rate)
            row[f"pyAscore at {rate:.0%}"] = max(_localised_at(sites, rate) for sites in theirs)
            passing, share = known.false_share(localised, rate)
            row |= {f"pass {rate:.0%}": passing, f"false at {rate:.0%}, %": round(100 * share, 2)}
        by_band = ours.groupby(pd.cut(ours["probability"], BANDS), observed=False)
        bands[name] = by_band.agg(
            sites=("psm", "size"), stated=("probability", "mean"), true=("is_right", "mean")
        )
        counts[name] = row
    return pd.DataFrame(counts).T, pd.concat(bands).round(3)


def real_spectra(data: Path) -> pd.DataFrame:
    """Each phosphate of real phosphopeptides, whose true sites nobody knows."""
    python, parts = install_peer("pyascore", "pyascore==1.0.1"), {}
    for name, suffix in REAL.items():
        run = SearchedRun.read(data / "phospho" / f"{name}.mzML.gz")
        results = data / "phospho" / f"{name}.{suffix}.gz"
        hits = recognise(results)[1](results)  # unfiltered, since not all have scores to filter by
        psms = SearchResults(results, {name: hits}, PsmMetadata()).psms(name, run)
        matches = match_psms(psms, FEATURES.schema.empty_table(), run.msms)
        matches = matches.filter(pc.match_substring(matches["peptide"], f"{PHOSPHO:+.4f}"))
        rows = site_rows(localise(matches, [run.msms])).query("modification == 'Phospho'")
        rows["rivals"] = (
            (~rows["is_decoy"] & ~rows["is_placed"]).groupby(rows["psm"]).transform("sum")
        )
        reported = [parse_peptide(text).shifts for text in matches["peptide"].to_pylist()]
        ours = rows[rows["is_placed"]][["psm", "peptide", "place", "rivals", "probability"]]
        ours["as reported"] = [reported[n][at] > 79 for n, at in ours[["psm", "place"]].values]
        ascores = _ascores(python, matches, run.msms)
        usual = 0.5 if sign_of_low_resolution(run.msms) else 0.02, False, 2
        theirs = ascores[usual].rename(columns={"score": "Ascore"})
        parts[name] = ours.merge(theirs, "left")
    return pd.concat(parts).round(2)


def _known_sites(data: Path) -> Iterator[tuple[str, Phosphopeptides]]:
    yield "simulated", Phosphopeptides.draw(DRAWN, SEED)
    yield "simulated ion trap", Phosphopeptides.draw(DRAWN, SEED + 1, is_ion_trap=True)
    for name, (pattern, reach) in PLANTED.items():
        spectra, psms = [], []
        for run in sorted(data.glob(f"runs/{pattern}")):
            stem = run.name.split(".")[0]
            spectra += [replace(s, native_id=stem + s.native_id) for s in read_spectra(run, {2})]
            table = pd.read_csv(data / "psms" / f"{stem}.tsv", sep="\t")
            psms.append(table.assign(native_id=stem + table["native_id"]))
        yield name, Phosphopeptides.plant(spectra, pd.concat(psms), SEED, reach)


def _localised_at(sites: pd.DataFrame, rate: float) -> int:
    """The most sites that a threshold on the score lets through, with no more than `rate` wrong."""
    running = sites.groupby("score")["is_right"].agg(["size", "sum"])[::-1].cumsum()
    return int(
        running["size"][1 - running["sum"] / running["size"] <= rate].to_numpy().max(initial=0)
    )


def _ascores(python: Path, matches: pa.Table, msms: pa.Table) -> dict[tuple, pd.DataFrame]:
    scans, psms = {scan["native_id"]: scan for scan in msms.to_pylist()}, []
    for psm in matches.select(["native_id", "peptide", "charge"]).to_pylist():
        peptide = parse_peptide(psm["peptide"])
        is_phosphate = np.isclose(peptide.shifts, PHOSPHO, atol=0.001)
        others = {
            n: shift for n, shift in enumerate(peptide.shifts) if shift and not is_phosphate[n]
        }
        described = {
            "sequence": peptide.sequence,
            "count": int(is_phosphate.sum()),
            "others": others,
        }
        psms.append(scans[psm["native_id"]] | psm | described)
    errors = (0.2, 0.3, 0.5) if sign_of_low_resolution(msms) else (0.01, 0.02, 0.05)
    settings = list(product(errors, (False, True), (1, 2)))
    (path := WORK / "ascore.pickle").write_bytes(pickle.dumps((psms, settings)))
    subprocess.run([python, HERE / "ascore.py", path], check=True)
    found = pickle.loads(path.read_bytes())
    return {
        key: pd.DataFrame(rows, columns=["psm", "place", "score"]) for key, rows in found.items()
    }
