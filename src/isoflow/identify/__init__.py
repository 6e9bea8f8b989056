"""Identifications: searching, reading other engines' results, and matching to features."""
