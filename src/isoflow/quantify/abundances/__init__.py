"""From consensus features to the abundances of peptides and proteins."""
