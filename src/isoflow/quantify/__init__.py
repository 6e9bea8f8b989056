"""Label-free quantification.

It takes each run's features and the identifications that pass. It gives consensus features, after
alignment and match between runs, and the normalised abundances of peptides and proteins.
`imported` makes consensus features of other tools' tables, and of earlier results.
"""
