"""The five published detectors that `lattice` is compared with, and what they share.

Each takes a tile as binned traces, and gives features through the `Detector` interface.

All five depart from their papers in these ways:

- Training is on simulated maps, since the papers' labelled runs are not at hand.
- Centroids are first linked into mass traces, so tolerances come from the run and networks look
  only at signal. A trace takes its points' mean prediction, weighted by brightness squared.
- Scans are averaged into rows, about four to a peak's width, so that a peak fits the papers' 15
  rows at any scan rate.
- Brightness is the logarithm of signal over noise. On a linear scale, faint ions are black.
- A trace joins the isotopes of each charge that has a probability of 0.15, since overlapping ions
  share traces. So the grouping does much of the choosing.
- Isotopes are 1.0028/z apart. At a tolerance in ppm, 1/z misses them.
- A feature spans its monoisotope's elution, or one trace of background would stretch it.
- Training uses AdamW or Muon, 16 bits where it can, and no dropout: examples are plentiful.
"""
