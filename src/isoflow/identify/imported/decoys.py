"""Telling a file's decoys from its targets by their proteins' names."""

from collections.abc import Sequence
from dataclasses import replace

from isoflow.identify.psms.hits import Hit
from isoflow.peptides.proteins.accessions import protein_list, split, target_name
from isoflow.peptides.proteins.conventions import Mention, decoy_names


def with_decoys(hits: Sequence[Hit]) -> tuple[list[Hit], list[str]]:
    """The hits with is_decoy set and the decoys named in our way, and warnings on any doubt.

    A hit is a decoy if the file says so, or if all its proteins are. A target keeps only targets.
    """
    mentions = [Mention(hit.peptide, split(hit.proteins), hit.is_decoy) for hit in hits]
    named = decoy_names(mentions)
    decoys = named.decoys

    def judged(hit: Hit, names: Sequence[str]) -> Hit:
        if not hit.is_decoy and decoys.isdisjoint(names):
            return hit
        if not hit.is_decoy and (targets := set(names) - decoys):
            return replace(hit, proteins=protein_list(targets))
        unmarked = (target_name(name) if name in decoys else name for name in names)
        return replace(hit, proteins=protein_list(unmarked, is_decoy=True), is_decoy=True)

    marked = [judged(hit, mention.proteins) for hit, mention in zip(hits, mentions, strict=True)]
    return marked, list(named.warnings())
