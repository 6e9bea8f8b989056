"""Amounts of peptides in samples, and their slopes over a series."""
