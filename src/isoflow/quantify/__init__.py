"""Label-free quantification.

It takes each run's features and the identifications that pass. It gives consensus features, after
alignment and match between runs, and the normalised abundances of peptides and proteins.
`imported` makes consensus features of other tools' tables, and of earlier results.

In extraction, a template is shifted and stretched to fit each run, without any isotope that is too
tall for the others. The better the fit, the further a value moves from its feature's intensity to
the fitted area. A gap is filled only if no other peptide's feature lies there, two isotopes show in
two scans, and no envelope starts one isotope lower. No more than 0.2% of the decoy extractions may
pass, so that an absent peptide stays empty however many other gaps can be filled.
"""
