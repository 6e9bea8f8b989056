"""The formats of a run's PSMs, before and after they are matched to features."""

import numpy as np
import pyarrow as pa

from isoflow.core.arrays import BoolArray
from isoflow.core.columns import to_numpy
from isoflow.core.tables import FLAG, FLOAT32, FLOAT64, INT32, INT64, TEXT, TableFormat
from isoflow.identify.psms.metadata import PsmMetadata, migrate_notes

# A PSM is of the ion that the instrument picked, or of another in the isolation window.
PRIMARY, COISOLATED = "primary", "co-isolated"

# A margin is the hit's log-likelihood ratio less that of the other peptide.
RUNNER_UP = pa.struct({"peptide": TEXT, "is_decoy": FLAG, "margin": FLOAT32})

# A site's place counts the residues from 1, so the termini have 0 and one beyond the length.
# It `is_placed` if the PSM's peptide is written with the modification there.
SITE = pa.struct(
    {
        "modification": TEXT,
        "place": INT32,
        "probability": FLOAT32,
        "is_placed": FLAG,
        "is_decoy": FLAG,
    }
)

_PSM = {
    "native_id": (TEXT, "the spectrum's id in its file"),
    "rt_min": (FLOAT64, "its retention time, in minutes"),
    "mz": (FLOAT64, "the precursor's observed m/z, moved to the monoisotope"),
    "charge": (INT32, "the precursor's charge"),
    "peptide": (TEXT, "the peptide in ProForma"),
    "proteins": (TEXT, "its proteins, separated by semicolons"),
    "score": (FLOAT64, "its score, from the search or the imported results; higher is better"),
    "q": (FLOAT64, "the PSM's q-value"),
    "inv_k0": (FLOAT64, "the precursor's 1/K0, in V·s/cm²"),
}
# Version 1 held only confident targets.
_CONFIDENCE = {
    "is_decoy": (FLAG, "whether the peptide is a decoy", False),
    "is_confident": (FLAG, "whether it passes the filter of PSMs, as decoys also may", True),
    "pep": (FLOAT64, "its posterior error probability, where the results give one", None),
    "peptide_q": (FLOAT64, "its peptide's q-value", None),
    "protein_q": (FLOAT64, "its protein group's q-value", None),
}
# Before version 3, a spectrum had one hit.
_SCORING = {
    "kind": (TEXT, f"{PRIMARY} for the ion that was picked, or else {COISOLATED}", PRIMARY),
    "subscores": (pa.list_(FLOAT32), "what the study's discriminant learns from", None),
}
_RUNNERS_UP = (pa.list_(RUNNER_UP), "the precursor's other candidates, the best first", None)
SITES_OF_PSM = (pa.list_(SITE), "where each variable modification may be", None)

PSMS = TableFormat("PSM", PsmMetadata, _PSM, migrate=migrate_notes)
PSMS = PSMS.extended(**_CONFIDENCE).extended(**_SCORING)
PSMS = PSMS.extended(
    feature_id=(INT64, "the feature that was searched for, if any", None), runners_up=_RUNNERS_UP
)
_MATCH = {
    "feature_id": (INT64, "the id of its feature, in the run's table of features"),
    "intensity": (FLOAT64, "that feature's intensity"),
    "error_ppm": (FLOAT64, "how far its m/z lies above the feature's, in ppm"),
    "isotope_shift": (INT32, "the isotope that was picked, where 0 is the monoisotope"),
    "thesis_feature_id": (INT64, "the feature by DeepIso's matching rule"),
    "reason": (TEXT, "why it has no feature"),
}
MATCHES = TableFormat("match", PsmMetadata, _PSM | _MATCH, migrate=migrate_notes).extended(
    **_CONFIDENCE, passes=(FLAG, "whether it passes every level of the study's FDR", True)
)
MATCHES = MATCHES.extended(**_SCORING).extended(
    runners_up=_RUNNERS_UP,
    sites=SITES_OF_PSM,
    expected_mz=(FLOAT64, "the m/z at which MS1 should show its peptide's monoisotope", None),
    faims_cv=(FLOAT64, "its spectrum's FAIMS voltage, in volts", None),
)


def are_confident_targets(psms: pa.Table) -> BoolArray:
    """Whether each row of a table of PSMs or matches is confident and no decoy."""
    flags = (to_numpy(psms[name].cast(pa.int8())) for name in ("is_confident", "is_decoy"))
    return np.asarray(np.greater(*flags))


def confident_targets(psms: pa.Table) -> pa.Table:
    """Those rows of a table of PSMs or matches that are confident and no decoys."""
    return psms.filter(are_confident_targets(psms))
