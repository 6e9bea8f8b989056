"""Searching a run: asking an engine for candidates, and having them scored.

In the guided search, each spectrum is searched for every feature in its isolation window, after a
first pass that recalibrates the masses. Otherwise it is searched once, for its stated precursor.
"""
