"""The chemistry of peptides: their notations, modifications, masses, fragment ions and proteins.

It takes text and FASTA files, gives masses in daltons, and knows nothing of spectra.
"""
