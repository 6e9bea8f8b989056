"""Modification sites: where each lies, how sure that is, and which pass the study's FLR.

For each run, `localisation` scores all `placements` of a PSM's variable `modifications`, and gives
each residue a probability. For the study, `flr` gathers them by position in the protein, and
estimates the false localisation rate (FLR) from decoy residues.
"""
