"""The results of a study, as the report reads them from the folder of its task."""

from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from isoflow.core.arrays import FloatArray
from isoflow.denovo.annotation import read_candidates
from isoflow.design.linear_model import LinearModel
from isoflow.design.study import Study
from isoflow.export.slopes import SLOPE_FILES
from isoflow.identify.fdr.kinds import Kind
from isoflow.identify.fdr.levels import Level, fdr_warnings
from isoflow.identify.fdr.tables import PROTEIN_GROUPS, read_levels
from isoflow.identify.sites.tables import SITE_FILE, SITES
from isoflow.peptides.proteins.database import Composition
from isoflow.quantify.abundances.table import KINDS, Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.run_order import are_timed
from isoflow.quantify.run_table import RUNS, QuantificationMetadata
from isoflow.report.remarks import Remark, Severity
from isoflow.stats.tables import SLOPES, TESTS
from isoflow.stats.verdict import study_warnings

RunRow = dict[Hashable, Any]  # of RUNS


@dataclass(frozen=True)
class Results:
    study: Study
    runs: list[RunRow]  # in the order of the study's
    quantification: QuantificationMetadata
    folder: Path
    consensus: ConsensusFeatures
    groups: pd.DataFrame  # the rows of PROTEIN_GROUPS that are quantified
    abundances: dict[str, Abundances]  # by kind
    slopes: dict[str, pd.DataFrame]  # by kind, with the rows of its abundances
    sites: pa.Table  # SITES, with those that fail
    tests: pd.DataFrame
    conditions: list[str]
    is_tested_by_run: bool
    terms: list[str]  # of the tests' model, beside the condition
    denovo: dict[str, pa.Table]  # by run
    levels: list[Level]  # of the FDR
    kinds: list[Kind]  # of PSM, if there are two
    database: Composition | None
    remarks: list[Remark]  # the warnings on the whole study

    @classmethod
    def read(cls, study: Study, folder: Path) -> Self:
        runs, model = RUNS.read(folder / "runs.parquet"), LinearModel.of(study)
        tests = TESTS.read_if_present(folder / "tests.parquet").to_pandas()
        consensus = ConsensusFeatures.read(folder)
        levels, fdr = read_levels(folder)
        on_design = study_warnings(study, runs.to_pandas(), tests, len(consensus.features))
        warnings = {
            Severity.MISLEADING: fdr_warnings(levels, fdr.unmapped),
            Severity.HANDLED: fdr.warnings,
            Severity.QUALITY: on_design,
        }
        slope_files = {kind: folder / f"{name}.parquet" for kind, name in SLOPE_FILES.items()}
        return cls(
            study,
            runs.to_pandas().to_dict("records"),
            RUNS.metadata(runs),
            folder,
            consensus,
            PROTEIN_GROUPS.read(folder / "protein_groups.parquet").to_pandas(),
            {kind: Abundances.read(folder, kind) for kind in KINDS},
            {kind: SLOPES.read(path).to_pandas() for kind, path in slope_files.items()},
            SITES.read_if_present(folder / SITE_FILE),
            tests,
            model.names,
            model.is_by_measurement,
            list(model.terms),
            read_candidates(study, folder),
            levels,
            list(fdr.kinds),
            fdr.database,
            [Remark(text, severity) for severity, texts in warnings.items() for text in texts],
        )

    @property
    def warnings(self) -> list[str]:
        """The texts of the remarks."""
        return [remark.text for remark in self.remarks]

    def of_runs(self, column: str) -> FloatArray:
        """A numeric column of RUNS."""
        return np.array([row[column] for row in self.runs], float)

    @property
    def contrasts(self) -> list[tuple[str, str]]:
        """Each condition with its control."""
        pairs = self.tests[["condition", "control"]].drop_duplicates()
        return list(pairs.itertuples(index=False, name=None))

    @property
    def order_source(self) -> str:
        """Where the order of the runs comes from."""
        is_timed = are_timed([row["acquired"] for row in self.runs])
        return "the files' times of acquisition" if is_timed else "the samplesheet"

    @property
    def is_series(self) -> bool:
        """Whether there are two concentrations above zero to draw a line between."""
        return len(set(filter(None, self.study.concentrations.values()))) > 1
