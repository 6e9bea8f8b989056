"""Abundances that were measured before: another tool's table, or a folder of earlier results.

Each becomes consensus features, so that the pipeline's own normalisation and roll-up apply.
"""
