"""Robust fits of many rows at once, which alignment, normalisation and the tests share."""
