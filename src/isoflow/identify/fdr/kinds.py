"""What primary and co-isolated PSMs each gave a study."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from isoflow.identify.fdr.levels import at_most
from isoflow.identify.fdr.proteins import Groups
from isoflow.identify.psms.tables import COISOLATED, PRIMARY


class Kind(NamedTuple):
    """The counts of one kind of PSM. Peptides and groups are co-isolated if no PSM is primary."""

    kind: str
    psms: int
    decoys: int  # that score as well as those PSMs
    peptides: int
    groups: int
    repeats: float = 1.0  # the mean number of those PSMs that one peptide has

    @property
    def fdr(self) -> float:
        return min((self.decoys + self.repeats) / max(self.psms, 1), 1)


def count_kinds(psms: pd.DataFrame, peptides: pd.DataFrame, found: Groups) -> list[Kind]:
    """Count confident `psms`, and the peptides and groups that pass. Empty if all are primary."""
    if not psms["is_coisolated"].any():
        return []
    is_decoy = peptides["is_decoy"].to_numpy(bool)[psms["peptide_id"]]
    of_peptides = psms.groupby("peptide_id")["is_coisolated"].all()
    unique = found.members[found.members["is_unique"]]
    of_groups = unique["peptide_id"].map(of_peptides).groupby(unique["group"]).all()
    of_peptides = of_peptides[peptides["passes"]]
    of_groups = of_groups[found.groups["passes"] & ~found.groups["is_decoy"]]
    kinds = []
    for name, flag in ((PRIMARY, False), (COISOLATED, True)):
        of_kind = psms["is_coisolated"] == flag
        counted = (of_kind & ~is_decoy, of_kind & is_decoy, of_peptides == flag, of_groups == flag)
        n_psms, n_decoys, n_peptides, n_groups = (int(mask.sum()) for mask in counted)
        distinct = psms["peptide_id"][of_kind & ~is_decoy].nunique()
        repeats = n_psms / distinct if distinct else 1.0
        kinds.append(Kind(name, n_psms, n_decoys, n_peptides, n_groups, repeats))
    return kinds


def gain_sentence(kinds: Sequence[Kind]) -> str:
    """A sentence on what the co-isolated PSMs added to the primary ones, without a full stop."""
    primary, coisolated = kinds
    share = f" (+{coisolated.peptides / primary.peptides:.0%})" if primary.peptides else ""
    return (
        f"{coisolated.psms:,} co-isolated PSMs, {at_most(coisolated.fdr)}, "
        f"added {coisolated.peptides:,} peptides{share} and {coisolated.groups:,} protein groups"
    )
