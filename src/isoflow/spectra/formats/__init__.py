"""A reader for each file format. Each takes a path, and gives the spectra as they were stored."""
