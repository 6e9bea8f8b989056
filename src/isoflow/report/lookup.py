"""Finding a protein or peptide in a results folder, for `isoflow plot`."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from isoflow.core.errors import FileError
from isoflow.design.study import Study
from isoflow.export.results import quant_folder
from isoflow.identify.fdr.tables import PROTEIN_GROUPS
from isoflow.peptides.notation import as_stated, bare_sequence, stated_charge
from isoflow.peptides.proteins.accessions import split
from isoflow.peptides.proteins.aliases import aliases, groups_named
from isoflow.quantify.abundances.table import KINDS, Abundances
from isoflow.quantify.linking.consensus import ConsensusFeatures
from isoflow.quantify.replicates import by_sample, strongest
from isoflow.quantify.run_table import RUNS
from isoflow.report.payload import Plot
from isoflow.report.sections.evidence import XIC_FILE, Evidence
from isoflow.report.sections.proteins import Proteins

LISTED = 5


@dataclass(frozen=True)
class Lookup:
    """A study's results, which `protein` or `peptide` narrows to what is to be plotted."""

    proteins: Proteins  # with only the groups that were found
    evidence: Evidence
    title: str = ""
    peptides: tuple[str, ...] = ()  # the best first
    charge: int | None = None

    @classmethod
    def read(cls, results: Path) -> Self:
        folder = quant_folder(results)
        if not (folder / XIC_FILE).exists():
            cause = f"it has no quant/{XIC_FILE}, which earlier releases did not write"
            raise FileError(results, cause, "Run the pipeline again")
        runs = RUNS.read(folder / "runs.parquet")
        study = Study(list(RUNS.metadata(runs).sheet), [])
        abundances = {kind: Abundances.read(folder, kind) for kind in KINDS}
        groups = PROTEIN_GROUPS.read(folder / "protein_groups.parquet").to_pandas()
        consensus = ConsensusFeatures.read(folder)
        evidence = Evidence(folder, consensus, runs["loading"].to_numpy().tolist())
        return cls(Proteins(study, abundances, groups), evidence)

    def protein(self, wanted: str) -> Self:
        """Find a protein group by its name, or by any of its accessions, entry names or genes."""
        groups = self.proteins.groups
        names, genes = groups["protein"].tolist(), groups["gene"].fillna("").tolist()
        rows, known = groups_named(wanted, names, genes), chain(*map(aliases, names, genes))
        row = rows[self._one("protein", wanted, [names[row] for row in rows], known)]
        found = replace(self.proteins, groups=groups.iloc[[row]].reset_index(drop=True))
        (group,), count = found.groups.to_dict("records"), len(groups["peptides"].iloc[row])
        peptides = dict.fromkeys([*found.top_peptides(count, count), *group["peptides"]])
        leading, *others = split(group["protein"])
        name = leading + f" (and {len(others)} more)" * bool(others)
        title = " ".join(filter(None, [genes[row], name, group["description"]]))
        return replace(self, proteins=found, title=title, peptides=tuple(peptides))

    def peptide(self, wanted: str) -> Self:
        """Find a peptide in any notation, or by sequence if it has one form. /2 names a charge."""
        known, spelled = self.proteins.abundances["peptide"].names, as_stated(wanted)
        names = [name for name in known if name in (wanted, spelled)]
        names = names or [name for name in known if bare_sequence(name) == spelled]
        name, groups = names[self._one("peptide", wanted, names, known)], self.proteins.groups
        charge, features = stated_charge(wanted), self.evidence.consensus.features
        charges = set(features["charge"][features["peptide"] == name])
        if charge and charge not in charges:
            remedy = f"Choose from {', '.join(map(str, sorted(charges)))}"
            raise FileError(self.evidence.folder.parent, f"{name} has no charge {charge}", remedy)
        owners = groups[[name in members for members in groups["peptides"]]].reset_index(drop=True)
        found = replace(self.proteins, groups=owners)
        return replace(self, proteins=found, title=name, peptides=(name,), charge=charge or None)

    def evidence_plots(self, limit: int) -> list[Plot]:
        runs = len(self.proteins.study.runs)
        return list(self.evidence.plots(self.peptides[:limit], runs, self.charge))

    def page_plots(self) -> Plot:
        groups = self.proteins.groups
        names = {
            "peptide": {*self.peptides, *groups["peptides"].explode()},
            "protein": set(groups["protein"]),
        }
        rows = {
            kind: np.flatnonzero(pd.Index(abundances.names).isin(list(names[kind])))
            for kind, abundances in self.proteins.abundances.items()
        }
        no_tests = pd.DataFrame(columns=["kind", "condition", "control"])
        evidence = self.evidence_plots(len(self.peptides))
        return self.proteins.plots(rows, no_tests) | {"evidence": evidence, "title": self.title}

    def profile(self) -> pd.DataFrame:
        """A row for each peptide and sample, with its abundance and evidence."""
        study, abundances = self.proteins.study, self.proteins.abundances["peptide"]
        rows = pd.Index(abundances.names).get_indexer(pd.Index(self.peptides))
        levels = [self.peptides, study.samples]
        cells = pd.MultiIndex.from_product(levels, names=["peptide", "sample"])
        evidence = by_sample(abundances.evidence[rows], study, strongest).ravel()
        values = {"abundance": abundances.by_sample[rows].ravel(), "evidence": evidence}
        return pd.DataFrame(values, cells).reset_index()

    def _one(self, kind: str, wanted: str, found: list[str], known: Iterable[str]) -> int:
        """The place of the only one found, or of the one that is named exactly."""
        if wanted in found or len(found) == 1:
            return found.index(wanted) if wanted in found else 0
        results = self.evidence.folder.parent
        if found:
            cause = f"'{wanted}' names {len(found)} {kind}s"
            raise FileError(results, cause, f"Give one of {', '.join(found[:LISTED])}")
        folded = {name.casefold(): name for name in sorted(known)}
        close = get_close_matches(wanted.casefold(), folded, 1, 0.8)
        remedy = f"The nearest is {folded[close[0]]}" if close else f"See quant/{kind}s.tsv"
        raise FileError(results, f"it has no quantified {kind} '{wanted}'", remedy)
