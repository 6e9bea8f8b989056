"""The tables that steps hand to each other. Retention times are in minutes."""

import json
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from isoflow.core.columns import columns_of, scalar_of
from isoflow.core.errors import FileError
from isoflow.core.files import open_input, whole_file

STAMP_KEY = b"isoflow"


@dataclass(frozen=True)
class TableFormat:
    """A named, versioned schema. Its Parquet files say which format and version they hold."""

    name: str
    version: int
    schema: pa.Schema
    defaults: Mapping[str, Any] = field(
        default_factory=dict
    )  # of the columns added since version 1

    def extended(self, **columns: tuple[pa.DataType, Any]) -> "TableFormat":
        """The next version. Each new column has a type, and the value that older files imply."""
        added = [pa.field(name, kind) for name, (kind, _) in columns.items()]
        defaults = {**self.defaults, **{name: value for name, (_, value) in columns.items()}}
        schema = pa.schema([*self.schema, *added])
        return replace(self, version=self.version + 1, schema=schema, defaults=defaults)

    def build(self, columns: Mapping[str, Any] | Any, **notes: Any) -> pa.Table:
        """A table from a mapping or data frame. `notes` travel with it as JSON."""
        arrays: list[pa.Array] = []
        for name, kind in zip(self.schema.names, self.schema.types, strict=True):
            if name in self.defaults and name not in columns:
                arrays.append(pa.repeat(scalar_of(self.defaults[name], kind), len(arrays[0])))
            elif isinstance(column := columns[name], pa.Array | pa.ChunkedArray):
                arrays.append(column)
            else:
                arrays.append(pa.array(column if len(column) else [], kind, from_pandas=True))
        schema = self.schema.with_metadata({STAMP_KEY: json.dumps(self.stamp(notes))})
        return pa.Table.from_arrays(arrays, schema=schema)

    def read(self, path: Path, without: Container[str] = ()) -> pa.Table:
        """`without` are columns to leave on the disk. An older version gives them all the same."""
        with open_input(path) as stream, naming_damage(path):
            # A thread of Arrow's that still holds a Python stream at exit aborts the process.
            file = pq.ParquetFile(stream, page_checksum_verification=True, pre_buffer=False)
            stamp = self.checked_stamp(path, file.metadata.metadata)
            is_old = stamp["version"] < self.version
            names = [name for name in file.schema_arrow.names if is_old or name not in without]
            table = file.read(names, use_threads=False)
        if is_old:
            return self.build(columns_of(table), **stamp.get("notes", {}))
        return table.replace_schema_metadata({STAMP_KEY: json.dumps(stamp)})

    def stamp(self, notes: Mapping[str, Any]) -> dict[str, Any]:
        return {"format": self.name, "version": self.version, "notes": notes}

    def checked_stamp(self, path: Path, metadata: Mapping[bytes, bytes] | None) -> dict[str, Any]:
        stamp = _stamp_in(metadata)
        if stamp.get("format") != self.name:
            raise FileError(path, f"it is not an isoflow {self.name} table", "Check the path")
        if stamp["version"] > self.version:
            cause = f"it has format version {stamp['version']}, newer than {self.version}"
            raise FileError(path, cause, "Upgrade isoflow")
        return stamp


@contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        cause = f"it is not a whole Parquet file ({error})"
        raise FileError(path, cause, "Run the step that makes it again") from None


def write_parquet(table: pa.Table, path: Path) -> None:
    with whole_file(path) as draft, draft.open("wb") as stream:
        pq.write_table(table, stream, use_dictionary=False, write_page_checksum=True)


def with_notes(table: pa.Table, **notes: Any) -> pa.Table:
    """The table with these notes added. Notes are JSON values that are stored with it."""
    stamp = _stamp_in(table.schema.metadata) | {"notes": notes_of(table) | notes}
    return table.replace_schema_metadata({STAMP_KEY: json.dumps(stamp)})


def notes_of(table: pa.Table) -> dict[str, Any]:
    return dict(_stamp_in(table.schema.metadata).get("notes", {}))


def _stamp_in(metadata: Mapping[bytes, bytes] | None) -> dict[str, Any]:
    return dict(json.loads((metadata or {}).get(STAMP_KEY, "{}")))


def _format(name: str, version: int, /, **columns: pa.DataType) -> TableFormat:
    return TableFormat(name, version, pa.schema(columns))


# A run's maps: see spectra.map_file. Without nulls, numbers are copied as they are.
_PEAK = {"scan": pa.int32(), "mz": pa.float64(), "intensity": pa.float32()}
PEAKS = TableFormat("peak", 1, pa.schema(pa.field(*field, False) for field in _PEAK.items()))

# The m/z range of one of them, by its number. The note `maps` names their file.
TILE = _format("tile range", 1, map=pa.int64(), low=pa.float64(), high=pa.float64())

FRAGMENT_COLUMNS = {"mz": pa.large_list(pa.float64()), "intensity": pa.large_list(pa.float32())}

MSMS = _format(
    "MS/MS",
    1,
    native_id=pa.string(),
    position=pa.int64(),
    rt_min=pa.float64(),
    precursor_mz=pa.float64(),
    precursor_charge=pa.int32(),
    isolation_low=pa.float64(),
    isolation_high=pa.float64(),
    faims_cv=pa.float64(),
    inv_k0=pa.float64(),
    is_ion_trap=pa.bool_(),
    **FRAGMENT_COLUMNS,
)

DETECTIONS = _format(
    "detection",
    1,
    mz=pa.float64(),
    first=pa.int32(),
    apex=pa.int32(),
    last=pa.int32(),
    height=pa.float32(),
    width=pa.float32(),
    n_points=pa.int32(),
    mobility=pa.float32(),
    mobility_spread=pa.float32(),
    crowd=pa.float32(),
    tallest_near=pa.float32(),
    tallest_close=pa.float32(),
    charge=pa.int32(),
    p_mono=pa.float32(),
    p_second=pa.float32(),
    p_later=pa.float32(),
    p_rival=pa.float32(),
)

# The detections of every detector but lattice. `verdict` holds its network's outputs.
BINNED_TRACES = _format(
    "trail",
    1,
    mz=pa.float64(),
    first=pa.int32(),
    apex=pa.int32(),
    last=pa.int32(),
    row=pa.int32(),
    apex_row=pa.int32(),
    height=pa.float32(),
    faintest=pa.float32(),
    mobility=pa.float32(),
    mobility_spread=pa.float32(),
    cell_intensity=pa.large_list(pa.float32()),
    cell_brightness=pa.large_list(pa.float32()),
    verdict=pa.large_list(pa.float32()),
)

# Features have these after the columns of FEATURES, where they apply.
MOBILITY_COLUMNS = ("inv_k0", "inv_k0_start", "inv_k0_end", "ccs")
OPTIONAL_COLUMNS = (*MOBILITY_COLUMNS, "faims_cv")

FEATURES = _format(
    "feature",
    1,
    feature_id=pa.int64(),
    mz=pa.float64(),
    charge=pa.int32(),
    rt_apex=pa.float64(),
    rt_start=pa.float64(),
    rt_end=pa.float64(),
    intensity=pa.float64(),
    n_isotopes=pa.int32(),
    probability=pa.float64(),
    score=pa.float64(),
    q=pa.float64(),
    mass=pa.float64(),
    n_scans=pa.int32(),
    isotope_mz=pa.list_(pa.float64()),
    isotope_rt_start=pa.list_(pa.float64()),
    isotope_rt_end=pa.list_(pa.float64()),
    isotope_intensity=pa.list_(pa.float64()),
)

_PSM = {
    "native_id": pa.string(),
    "rt_min": pa.float64(),
    "mz": pa.float64(),
    "charge": pa.int32(),
    "peptide": pa.string(),
    "proteins": pa.string(),
    "score": pa.float64(),
    "q": pa.float64(),
    "inv_k0": pa.float64(),
}

# Version 1 held only confident targets. Now decoys and doubtful hits go on to the study's FDR.
_CONFIDENCE = {
    "is_decoy": (pa.bool_(), False),
    "is_confident": (pa.bool_(), True),
    "pep": (pa.float64(), None),
    "peptide_q": (pa.float64(), None),
    "protein_q": (pa.float64(), None),
}

# Until version 3 a spectrum had one hit. `subscores` are what the study's rescoring learns from.
_GUIDANCE = {"kind": (pa.string(), "primary"), "subscores": (pa.list_(pa.float32()), None)}

PSMS = _format("PSM", 1, **_PSM).extended(**_CONFIDENCE).extended(**_GUIDANCE)

MATCHES = _format(
    "match",
    1,
    **_PSM,
    feature_id=pa.int64(),
    intensity=pa.float64(),
    error_ppm=pa.float64(),
    isotope_shift=pa.int32(),
    thesis_feature_id=pa.int64(),
    reason=pa.string(),
).extended(**_CONFIDENCE, passes=(pa.bool_(), True))
MATCHES = MATCHES.extended(**_GUIDANCE)

# The peptides and protein groups of a study's confident PSMs, decoys among them.
PEPTIDES = _format(
    "peptide",
    1,
    peptide=pa.string(),
    proteins=pa.string(),
    n_psms=pa.int64(),
    score=pa.float64(),
    q=pa.float64(),
    protein_q=pa.float64(),
    is_decoy=pa.bool_(),
    is_contaminant=pa.bool_(),
    passes=pa.bool_(),
    is_donor=pa.bool_(),
    pep=pa.float64(),
    in_fasta=pa.bool_(),
)

PROTEIN_GROUPS = _format(
    "protein group",
    1,
    protein=pa.string(),
    gene=pa.string(),
    description=pa.string(),
    coverage=pa.float64(),
    score=pa.float64(),
    q=pa.float64(),
    is_decoy=pa.bool_(),
    is_contaminant=pa.bool_(),
    is_single_peptide=pa.bool_(),
    passes=pa.bool_(),
    peptides=pa.list_(pa.string()),
    unique_peptides=pa.list_(pa.string()),
)

FDR_LEVELS = _format(
    "FDR level",
    1,
    level=pa.string(),
    threshold=pa.float64(),
    bound=pa.float64(),
    estimated_from=pa.list_(pa.string()),
    accepted=pa.int64(),
    left_out=pa.int64(),
    without_q=pa.int64(),
    decoys=pa.int64(),
    score_name=pa.string(),
    lowest_score=pa.float64(),
    bin_edges=pa.list_(pa.float64()),
    target_counts=pa.list_(pa.int64()),
    decoy_counts=pa.list_(pa.int64()),
)

# De novo candidates, which are no PSMs: no false discovery rate holds for them.
DENOVO = _format(
    "de novo",
    1,
    native_id=pa.string(),
    peptide=pa.string(),
    masked=pa.string(),
    score=pa.float64(),
    n_sure=pa.int64(),
    confidence=pa.string(),
    position=pa.int64(),
    rt_min=pa.float64(),
    mz=pa.float64(),
    charge=pa.int32(),
    feature_id=pa.int64(),
    search=pa.string(),
    n_hits=pa.int64(),
    n_decoy_hits=pa.int64(),
    hits=pa.string(),
    proteins=pa.string(),
)

# In the tables of a whole study, a list has a value for each run or sample that the notes name.
CONSENSUS_FEATURES = _format(
    "ion",
    1,
    ion_id=pa.int64(),
    peptide=pa.string(),
    proteins=pa.string(),
    mz=pa.float64(),
    charge=pa.int32(),
    faims_cv=pa.float64(),
    inv_k0=pa.float64(),
    rt_apex=pa.float64(),
    rt_start=pa.float64(),
    rt_end=pa.float64(),
    reference=pa.string(),
    amount=pa.large_list(pa.float32()),
    feature_id=pa.large_list(pa.int32()),
    transfer_q=pa.large_list(pa.float32()),
).extended(alternatives=(pa.string(), ""), is_contaminant=(pa.bool_(), False))

# The same before extraction and normalisation, with decoy peptides and each donor's errors.
LINKS = _format(
    "link",
    1,
    **dict(zip(CONSENSUS_FEATURES.schema.names, CONSENSUS_FEATURES.schema.types, strict=True)),
    is_decoy=pa.bool_(),
    donor_q=pa.float64(),
    donor_pep=pa.float64(),
)

# 0 where a run's method did not cover the row. It is null if each run's covers every row.
_COVERED = {"is_covered": (pa.large_list(pa.int8()), None)}
CONSENSUS_FEATURES = CONSENSUS_FEATURES.extended(**_COVERED)

# Where a run's map is read for a consensus feature, on the run's own axes.
_TARGET = {
    "consensus": pa.int32(),  # its row of LINKS
    "kind": pa.int8(),  # see quantify.extraction.chromatograms
    "mz": pa.float64(),
    "charge": pa.int8(),
    "faims_cv": pa.float32(),
    "inv_k0": pa.float32(),
    "rt": pa.float32(),  # the apex, as found or expected
    "rt_sigma": pa.float32(),
    "rt_start": pa.float32(),
    "rt_end": pa.float32(),
}
_OWN_BOUNDS = dict.fromkeys(("feature_start", "feature_end"), (pa.float32(), None))

# The note `best_psms` lists those whose spectra are kept.
TARGETS = _format("target", 1, **_TARGET).extended(**_OWN_BOUNDS)

# The lists run over the scans from `first_scan` of the note `rt`, and in each over the isotopes.
CHROMATOGRAMS = _format(
    "chromatogram",
    1,
    **_TARGET,
    first_isotope=pa.int8(),
    first_scan=pa.int32(),
    intensity=pa.large_list(pa.float32()),
    error=pa.large_list(pa.int8()),  # of m/z, in half ppm
).extended(**_OWN_BOUNDS)

# Those of identified precursors, for people to see. A point has a level for each of three isotopes,
# and its intensity is height × (level / 255)².
XICS = _format(
    "XIC",
    1,
    ion_id=pa.int32(),
    run=pa.int32(),  # its place in the sheet, from 0
    first_isotope=pa.int8(),
    rt_start=pa.float32(),  # of the integration
    rt_end=pa.float32(),
    height=pa.float32(),
    rt=pa.large_list(pa.float32()),
    levels=pa.large_list(pa.uint8()),
)

# A row for each peptide. A study's file has a part for each of the note `runs`.
BEST_SPECTRA = _format(
    "best spectrum",
    1,
    native_id=pa.string(),
    peptide=pa.string(),
    charge=pa.int32(),
    score=pa.float64(),
    rt_min=pa.float64(),
    is_ion_trap=pa.bool_(),
    mz=pa.large_list(pa.float32()),
    intensity=pa.large_list(pa.float32()),
)

TIC = _format("total ion chromatogram", 1, rt_min=pa.float64(), intensity=pa.float64())

# The regions that a run's method measured. The note `acquired` says when it began, if known.
COVERAGE = _format(
    "coverage",
    1,
    **dict.fromkeys(("faims_cv", "rt_start", "rt_end", "mz_low", "mz_high"), pa.float64()),
)

ABUNDANCES = _format(
    "amount",
    1,
    name=pa.string(),
    proteins=pa.string(),
    by_run=pa.large_list(pa.float64()),
    by_sample=pa.large_list(pa.float64()),
    is_identified=pa.large_list(pa.int8()),
).extended(is_contaminant=(pa.bool_(), False))
# Since version 3, `by_run` has a value for each measurement, which may be a sum of fractions.
ABUNDANCES = ABUNDANCES.extended(is_extracted=(pa.large_list(pa.int8()), None))
ABUNDANCES = ABUNDANCES.extended(**_COVERED, n_peptides=(pa.float64(), None))

RUNS = _format(
    "run",
    1,
    run=pa.string(),
    sample=pa.string(),
    reference=pa.string(),
    alignment=pa.string(),
    anchors=pa.int64(),
    residual_min=pa.float64(),
    residual_ppm=pa.float64(),
    residual_inv_k0=pa.float64(),
    loading=pa.float64(),
    identified=pa.int64(),
    transferred=pa.int64(),
    false_transfer_rate=pa.float64(),
    unidentified=pa.int64(),
    curve_rt=pa.list_(pa.float64()),
    curve_shift=pa.list_(pa.float64()),
).extended(
    extracted=(pa.int64(), 0),
    role=(pa.string(), "sample"),
    fraction=(pa.string(), ""),
    is_like_blank=(pa.bool_(), False),
    carry_over=(pa.float64(), None),
    qc_signal=(pa.float64(), None),
    qc_deviation=(pa.float64(), None),
)
RUNS = RUNS.extended(
    acquired=(pa.string(), None),
    run_order=(pa.int64(), None),
    not_covered=(pa.int64(), 0),
    signal=(pa.float64(), None),
    normalisation_error=(pa.float64(), None),
    response_range=(pa.float64(), None),
    response_rt=(pa.list_(pa.float64()), None),
    response_log=(pa.list_(pa.float64()), None),
)

SLOPES = _format(
    "slope",
    1,
    name=pa.string(),
    group=pa.string(),
    n_samples=pa.int32(),
    slope_index=pa.float64(),
    slope_log=pa.float64(),
    standard_error=pa.float64(),
    r_squared=pa.float64(),
    intercept=pa.float64(),
    n_used=pa.int32(),
    linear_from=pa.float64(),
    linear_to=pa.float64(),
    left_out=pa.string(),
    blank=pa.float64(),
).extended(lod=(pa.float64(), None), loq=(pa.float64(), None))

TESTS = _format(
    "test",
    1,
    kind=pa.string(),  # peptide, protein or unidentified
    name=pa.string(),  # an unidentified feature's is its ion_id
    condition=pa.string(),
    control=pa.string(),
    n_condition=pa.int32(),
    n_control=pa.int32(),
    log2_fold_change=pa.float64(),
    standard_error=pa.float64(),
    only_in=pa.string(),
    p=pa.float64(),
    q=pa.float64(),
).extended(reason=(pa.string(), ""))
TESTS = TESTS.extended(is_lower_bound=(pa.bool_(), False), drift=(pa.float64(), None))
