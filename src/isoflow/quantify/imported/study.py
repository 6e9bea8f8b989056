"""An imported study, and its abundances under the design of its sheet."""

from dataclasses import dataclass, field, replace

import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.design.study import Study
from isoflow.quantify.abundances.table import Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.replicates import COMBINATIONS
from isoflow.quantify.study import Settings


@dataclass(frozen=True)
class ImportedStudy:
    """Abundances from a table or from earlier results, matched to the runs of a sheet."""

    study: Study  # a run for each column of the abundances
    consensus: ConsensusFeatures  # not normalised
    # With protein, gene, peptides, unique_peptides, is_contaminant, and perhaps n_peptides.
    groups: pd.DataFrame
    signal: FloatArray  # of each run
    description: str  # what was read
    has_peptides: bool = True  # or else each row is a protein
    replicates: str = Settings.replicates
    acquired: list[str | None] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sites: pa.Table | None = None  # the SITES that pass, if the results are isoflow's

    def rolled_up(self, normalised: ConsensusFeatures, replicates: str) -> list[Abundances]:
        """The proteins, and the peptides if there are any."""
        peptides = Abundances.of_peptides(normalised, self.study, COMBINATIONS[replicates])
        proteins = Abundances.of_proteins(peptides, self.groups)
        if self.has_peptides:
            return [proteins, peptides]
        return [replace(proteins, n_peptides=self.groups["n_peptides"].to_numpy(float))]
