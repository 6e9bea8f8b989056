"""The feature-guided search: each spectrum is searched for every feature in its isolation window.

An engine proposes peptides for each precursor. This package says which precursors to ask for,
recalibrates the masses, shares each spectrum's peaks out among the peptides, and scores them.

No hit is scored by a discriminant that saw its sequence. Predicted mobility is no subscore, since
it gained nothing on held-out peptides.
"""
