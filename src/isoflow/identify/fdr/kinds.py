"""What primary and co-isolated PSMs each gave a study."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from isoflow.identify.fdr.levels import percent
from isoflow.identify.fdr.proteins import Groups
from isoflow.identify.psms.tables import COISOLATED, PRIMARY


class Kind(NamedTuple):
    """The counts of one kind of PSM. Peptides and groups are co-isolated if no PSM is primary."""

    kind: str
    psms: int
    decoys: int  # that score as well as those PSMs
    peptides: int
    groups: int

    @property
    def fdr(self) -> float:
        return min((self.decoys + 1) / max(self.psms, 1), 1)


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
        kinds.append(Kind(name, *(int(mask.sum()) for mask in counted)))
    return kinds


def gain_sentence(kinds: Sequence[Kind]) -> str:
    """A sentence on what the co-isolated PSMs added to the primary ones, without a full stop."""
    primary, coisolated = kinds
    share = f" (+{coisolated.peptides / primary.peptides:.0%})" if primary.peptides else ""
    return (
        f"{coisolated.psms:,} co-isolated PSMs, at an FDR of at most {percent(coisolated.fdr)}, "
        f"added {coisolated.peptides:,} peptides{share} and {coisolated.groups:,} protein groups"
    )
