"""Putting the features of all runs on the axes of a reference run."""
