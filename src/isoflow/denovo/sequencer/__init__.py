"""The network and the beam search that read a peptide from one spectrum."""
