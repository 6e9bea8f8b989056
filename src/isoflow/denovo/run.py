"""Sequence, mask and search for the spectra of one run."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isoflow.core.arrays import FloatArray
from isoflow.denovo.masking import are_kept, mask, threshold_for
from isoflow.denovo.model import Model, confidences, sequence_scans
from isoflow.denovo.search import ProteinIndex
from isoflow.denovo.spectra import scans_of, with_isobaric_label, without_etd
from isoflow.denovo.table import DENOVO, DenovoMetadata
from isoflow.denovo.vocabulary import Vocabulary
from isoflow.identify.psms.tables import PRIMARY

MOST_NAMED = 20  # peptides or proteins in one cell


def sequence_run(
    spectra: pa.Table,
    model: Model,
    vocabulary: Vocabulary,
    *,
    n_ion_trap: int,
    features: pa.Table | None = None,
    psms: pa.Table | None = None,
    index: ProteinIndex | None = None,
    threads: int = 1,
    progress: bool = False,
) -> pa.Table:
    """The best de novo candidate of each spectrum that `psms` leave unexplained, if it has one.

    `spectra` is what `high_resolution_spectra` kept, and `n_ion_trap` how many it left out. ETD
    scans are left out here. `features` correct the precursors, and masked peptides are looked up
    in `index`.
    """
    n_given, spectra = len(spectra), without_etd(spectra)
    n_etd = n_given - len(spectra)
    vocabulary = with_isobaric_label(vocabulary, spectra)
    if psms is not None:
        vocabulary = vocabulary.fitted_to(psms["peptide"].to_pylist())
        explained = psms["native_id"].filter(pc.equal(psms["kind"], PRIMARY))
        spectra = spectra.filter(pc.invert(pc.is_in(spectra["native_id"], explained)))
    scans = scans_of(spectra, features)
    found = sequence_scans(model.sequencer, scans, vocabulary, threads, progress)
    peptides = [peptide for peptide in found if peptide]
    per_residue = confidences(model.rescorer, peptides)
    threshold = run_threshold(model, per_residue)
    rows = []
    for peptide, confidence in zip(peptides, per_residue, strict=True):
        is_kept = are_kept(confidence, threshold)
        masked = mask(peptide.tokens, is_kept, vocabulary)
        row = {
            "mz": round(peptide.precursor.mz, 6),
            "charge": peptide.precursor.charge,
            "feature_id": peptide.precursor.feature_id,
            "peptide": vocabulary.to_proforma(peptide.tokens),
            "masked": masked.to_proforma(vocabulary),
            "score": round(float(confidence.mean()), 4),
            "n_sure": int(is_kept.sum()),
            "confidence": ";".join(f"{value:.3f}" for value in confidence),
        }
        if index and is_kept.any():
            hits = index.search(masked, vocabulary)
            row["search"] = hits.outcome
            row["n_hits"], row["n_decoy_hits"] = len(hits.peptides), hits.decoys
            row["hits"] = ";".join(hits.peptides[:MOST_NAMED])
            row["proteins"] = ";".join(hits.proteins[:MOST_NAMED])
        rows.append(row)
    sequenced = spectra.filter(pa.array([peptide is not None for peptide in found], pa.bool_()))
    columns = {name: [row.get(name) for row in rows] for name in DENOVO.schema.names}
    columns |= {name: sequenced[name] for name in ("native_id", "position", "rt_min")}
    metadata = DenovoMetadata(len(spectra), n_ion_trap, threshold, str(vocabulary), etd=n_etd)
    return DENOVO.build(columns, metadata)


def run_threshold(model: Model, per_residue: list[FloatArray]) -> float:
    """The model's masking threshold, raised if a run's poorer spectra need it for precision."""
    pooled = np.concatenate([np.empty(0), *per_residue])
    return max(model.threshold, threshold_for(pooled, pooled))
