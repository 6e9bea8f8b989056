"""From one record of any result file to a hit."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from isoflow.core.errors import FileError
from isoflow.identify.psms.hits import Hit, monoisotopic_mz
from isoflow.identify.titles import parse_title, scan_number
from isoflow.peptides.masses import PROTON
from isoflow.peptides.notation import as_stated, neutral_mass
from isoflow.peptides.proteins.accessions import protein_list

MAX_CHARGE = 100
LONGEST_RUN = 600  # minutes
ABSENT = ("", "na", "nan", "n/a", "none", "null")
DECOY_MARKS = ("true", "yes", "y", "1", "+", "decoy", "d")
TARGET_MARKS = ("false", "no", "n", "0", "target", "target+decoy", "t", "c", *ABSENT)

# Scores of pepXML and mzIdentML by name, in lower case. Within a kind, the first found counts.
SCORE_NAMES = {
    "q": r"psm-level q-value|ms-gf:qvalue|(percolator[: _])?q[-_ ]?value",
    "peptide_q": r"distinct peptide-level q-value|peptide sequence-level q-value|ms-gf:pepqvalue",
    "pep": r"(.*:|percolator[ _])?(pep|posterior error probability)",
    "mascot_score": r"ionscore|mascot:score",
    "expectation": r"(.*:)?(expect|expectation value|e-?value|psmevalue)",
    "error": r"(.*:|percolator[ _])?(pep|posterior error probability|specevalue|p-?value)",
    "score": r"(.*:)?(xcorr(_score)?|mvh|(hyper|peptide|amanda)?score|(peptide )?probability)",
}


def damaged(path: Path, cause: str) -> FileError:
    return FileError(path, cause, "Copy or export the search results again")


@contextmanager
def reading(path: Path, place: str) -> Iterator[None]:
    """Turn a fault in one record into an error that says where it is."""
    try:
        yield
    except KeyError as error:
        raise damaged(path, f"{place} lacks {error}") from None
    except (ValueError, IndexError, OverflowError) as error:
        raise damaged(path, f"{place} cannot be read ({error})") from None


def make_hit(
    peptide: str,
    charge: int,
    observed_mass: float,
    proteins: Iterable[str],
    *,
    is_checked: bool = True,
    title: str = "",
    native_id: str = "",
    scan: int | None = None,
    rt_min: float = math.nan,
    unitless_time: float = math.nan,
    run: str = "",
    label: str = "",
    is_decoy: bool = False,
    **fields: Any,
) -> Hit:
    """A record's hit, with gaps filled from its title, whose run wins since peak lists get merged.

    `label` names a spectrum that has no id, scan number or title. A peptide that `is_checked` is
    in our spelling and has the engine's mass. Any other is as the file wrote it, and need not
    have a precursor (NaN) or, then, a charge (0). `proteins` and `is_decoy` stay as the file has
    them, since only all its names together tell which are those of decoys.
    """
    has_precursor = not math.isnan(observed_mass)
    is_possible = 0 < charge < MAX_CHARGE and 0 < observed_mass < math.inf
    if not is_possible and (has_precursor or not 0 <= charge < MAX_CHARGE):
        raise ValueError(f"a precursor of mass {observed_mass:g} and charge {charge} is impossible")
    if rt_min < 0 or math.isinf(rt_min):
        raise ValueError("its time is impossible")
    told = parse_title(title)
    native_id = native_id or told.native_id
    scan = scan or scan_number(native_id) or told.scan
    written = "" if is_checked and has_precursor else peptide
    peptide = as_stated(written) if written else peptide
    mass, rt_min = neutral_mass(peptide), told.rt_min if math.isnan(rt_min) else rt_min
    unitless_time = told.unitless_time if math.isnan(unitless_time) else unitless_time
    if index := re.fullmatch(r"index=(\d+)", native_id):
        fields["index"] = int(index[1])
    return Hit(
        native_id=native_id or (f"scan={scan}" if scan else title or label),
        rt_min=rt_min,
        mz=monoisotopic_mz(observed_mass if has_precursor else mass, mass, charge)
        if charge and (has_precursor or mass > 0)
        else math.nan,
        charge=charge,
        peptide=peptide,
        proteins=protein_list(name for protein in proteins for name in protein.split()[:1]),
        is_decoy=is_decoy,
        precursor_mz=observed_mass / (charge or 1) + PROTON,
        run=told.run or run,
        scan=scan,
        unitless_time=unitless_time if math.isnan(rt_min) else math.nan,
        written=written,
        **fields,
    )


def with_guessed_unit(hits: list[Hit]) -> list[Hit]:
    """Times of no stated unit are minutes, unless no run is that long. The run may overrule it."""
    times = [hit.unitless_time for hit in hits if not math.isnan(hit.unitless_time)]
    per_minute = 60 if max(times, default=0) > LONGEST_RUN else 1
    return [
        replace(hit, rt_min=hit.unitless_time / per_minute) if hit.unitless_time >= 0 else hit
        for hit in hits
    ]


def is_decoy_mark(cell: str) -> bool:
    """Whether a cell marks a decoy. Of MetaMorpheus' marks, one per protein, any one suffices."""
    marks = cell.lower().split("|")
    if not set(marks) <= {*DECOY_MARKS, *TARGET_MARKS}:
        raise ValueError(f"'{cell.lower()}' says neither true nor false of its being a decoy")
    return not set(marks).isdisjoint(DECOY_MARKS)


def whole(text: str) -> int:
    """Parse a whole number. A table that went through pandas or R may have 2.0 for 2."""
    if not float(text).is_integer():
        raise ValueError(f"'{text}' is not a whole number")
    return int(float(text))


def pep_of(probability: float) -> float:
    """The posterior error probability of a hit that is right with this probability."""
    return round(1 - probability, 9)


def minus_log(probability: float) -> float:
    return round(-math.log10(max(probability, 1e-300)), 4) + 0.0  # NaN stays NaN


def first_known(*values: float) -> float:
    return next((value for value in values if not math.isnan(value)), math.nan)


def named_scores(scores: Mapping[str, str]) -> dict[str, Any]:
    """A hit's fields from scores under any engine's names."""

    def first_named(pattern: str) -> float:
        values = (v for name, v in scores.items() if v and re.fullmatch(pattern, name.lower()))
        return float(next(values, math.nan))

    found = {kind: first_named(pattern) for kind, pattern in SCORE_NAMES.items()}
    errors = (minus_log(found["expectation"]), minus_log(found.pop("error")))
    return found | {"score": first_known(found["mascot_score"], *errors, found["score"])}


def best_of_each_spectrum(hits: Iterable[Hit]) -> list[Hit]:
    """Keep each precursor's best hit, of those for each charge tried and each separate search."""
    best: dict[object, Hit] = {}
    for number, hit in enumerate(hits):
        precursor = round(hit.precursor_mz, 1) if hit.precursor_mz > 0 else hit.charge
        key = (hit.run, hit.native_id or number, precursor)
        if key not in best or hit.score > best[key].score:
            best[key] = hit
    return list(best.values())
