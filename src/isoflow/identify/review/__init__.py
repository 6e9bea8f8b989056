"""The review of a search's settings against the spectra.

It takes a sample of MS/MS spectra, the proteins and the settings. It gives the changes to the
settings that would identify clearly more peptides. It needs no search engine.
"""
