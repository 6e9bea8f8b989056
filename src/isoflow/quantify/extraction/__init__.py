"""Going back to the maps, to measure a consensus feature alike in every run and to fill its gaps.

`targets` says where, `chromatograms` reads a run there, `templates` learns each feature's isotope
pattern, peak shape and boundaries from its best run, and `integration` fits those to the others.
Before that, `clipping` mends what `saturation` finds, and `overlaps` takes away what neighbours
add. `fits` gathers the results, `gaps` judges by their `evidence` what was found where a run has no
feature, and `requantification` joins all that.
"""
