"""De novo sequencing by SMSNet's sequence-mask-search (Karunratanakul et al.).

It takes MS/MS spectra, and gives de novo candidates, for which no FDR holds.

A spectrum's feature gives its precursor's monoisotope and charge, and complementary fragments
refine the mass. An encoder starts an LSTM decoder, which reads the ion stack at each step of a beam
search that the knapsack table prunes. The rescorer gives each residue a probability. Those under
the threshold that gave 95% precision in calibration are masked, and the rest are looked up with no
enzyme rule.

The network has 0.4 million parameters. It departs from SMSNet as follows.
- It decodes from the C-terminus: y ions are the strongest, and then do not inherit the precursor's
  error.
- The encoder pools the 48 highest peaks, since a dense layer over 50,000 bins has 50 million
  parameters. The LSTM has 128 units, not 512.
- The stack has 22 kinds of ion, not 8, since isotopes and internal fragments decide close calls.
  Each is its best peak and not a window of bins, which keeps errors in ppm.
- All residues share their layers, so one set of weights serves any vocabulary.
- The stack holds suffix scores, since a small network cannot see past a missing fragment.
- The focal loss is on a softmax, not on sigmoids, so that training and beam search use the same
  probabilities.
"""
