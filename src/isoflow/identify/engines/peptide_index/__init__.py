"""Finding, among all peptides that a search allows, the few that are worth scoring.

The index lists the unmodified peptides by mass, in 8 bytes each. Modified forms, decoys and
fragments, which fill an index like Sage's own, are worked out only for the peptides that fit a
precursor. `search_space` holds the rules, `index` digests, and `shortlist` compares with spectra.
"""
