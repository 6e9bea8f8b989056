"""Protein databases, and the names of their proteins, decoys and contaminants."""
