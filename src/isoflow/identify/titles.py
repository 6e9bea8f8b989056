"""What a spectrum's title says. Every converter writes its own kind."""

import math
import re
from dataclasses import dataclass
from pathlib import PureWindowsPath

from isoflow.spectra.formats.names import run_name

NATIVE_ID = re.compile(r'NativeID:"([^"]+)"|^((?:\w+=[^\s,;]+ ?)+)$')
DOTTED = re.compile(r"^(.*?)\.(\d+)\.\d+\.(\d*)(?:\.dta)?(?:[\s_]|$)")  # run.scan.scan.charge
# Percolator's ids: run_scan_charge_rank, where MS-GF+ and Crux have more before the scan.
UNDERSCORED = re.compile(r"(?:(?:target|decoy)_\d+|(.*?)(?:_SII_\d+_\d+)?)_(\d+)_([1-9]\d?)_\d+")
BARE_NUMBER = re.compile(r"(\d+)(?:\.0)?")
FILE = re.compile(r'(?:^|[\\/"~\[:;,])\s*([^\\/"~\[\]:;,]+)\.(?:raw|d|wiff|mzml|mzxml|mgf)\b', re.I)
SCAN = re.compile(r"\b(?:scans?(?: ?(?:number|id))?|spectrum(?==))\s*[=:]?[\s~]*(\d+)", re.I)
TIME = re.compile(r"(\d+\.?\d*) ?(min|sec|s\b)|\brt\s*[=:]\s*(\d+\.?\d*)\b(?!\.| ?(?:min|s))", re.I)
QUERY = re.compile(r" (query|coisolated)=\d+$")  # a scan's further precursor, in our peak lists
PEAK_LIST_SUFFIX = re.compile(r"(_(un)?calibrated|-calib)?(\.(mgf|pkl|ms2|dta))?$", re.I)


@dataclass(frozen=True)
class Title:
    run: str = ""
    native_id: str = ""
    scan: int | None = None
    rt_min: float = math.nan
    unitless_time: float = math.nan


def parse_title(title: str) -> Title:
    title = title.replace("\xa0", " ").strip()
    native_id, file, time = NATIVE_ID.search(title), FILE.search(title), TIME.search(title)
    dotted = DOTTED.match(title)
    if bare := BARE_NUMBER.fullmatch(title):
        return Title(scan=int(bare[1]))
    per_minute = 1 if time and time[1] and time[2].lower() == "min" else 60
    return Title(
        run=searched_name(dotted[1] if dotted else file[1] if file else ""),
        native_id=(native_id[1] or native_id[2]) if native_id else "",
        scan=scan_number(title) or (int(dotted[2]) if dotted else 0) or None,
        rt_min=float(time[1]) / per_minute if time and time[1] else math.nan,
        unitless_time=float(time[3]) if time and time[3] else math.nan,
    )


def dotted_title(psm_id: str) -> str:
    """An id of Percolator's as run.scan.scan.charge, and any other as it is."""
    found = UNDERSCORED.fullmatch(psm_id)
    return found.expand(r"\1.\2.\2.\3") if found and not DOTTED.match(psm_id) else psm_id


def charge_in(title: str) -> int:
    """The charge in a title of the form run.scan.scan.charge, or 0 if it gives none."""
    found = DOTTED.match(title)
    return int(found[3] or 0) if found else 0


def with_query(native_id: str, number: int, is_primary: bool) -> str:
    """The title of a scan's precursor, counted from 1. The first primary one keeps the scan's."""
    if not is_primary:
        return f"{native_id} coisolated={number}"
    return native_id if number == 1 else f"{native_id} query={number}"


def says_coisolated(title: str) -> bool:
    found = QUERY.search(title)
    return bool(found and found[1] == "coisolated")


def without_query(title: str) -> str:
    return QUERY.sub("", title)


def scan_number(text: str) -> int | None:
    found = SCAN.search(text)
    return int(found[1]) if found else None


def searched_name(path: str) -> str:
    """The run behind a searched file, which may be a peak list or MSFragger's calibrated copy."""
    return PEAK_LIST_SUFFIX.sub("", run_name(PureWindowsPath(path)), count=1)
