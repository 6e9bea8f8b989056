"""The feature-guided search: each spectrum is searched for every feature in its isolation window.

An engine proposes peptides for each precursor. This package says which precursors to ask for,
recalibrates the masses, shares each spectrum's peaks out among the peptides, and scores them.
"""
