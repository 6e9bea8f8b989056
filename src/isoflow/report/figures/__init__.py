"""Figures fit for a paper, which matplotlib draws: a study's own, and those of `isoflow plot`."""
