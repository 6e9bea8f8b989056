"""False discovery rates over a whole study.

It takes the hits of every run, decoys among them, and gives each PSM, peptide and protein group
a q-value. `study.control_fdr` goes through the three levels.

Where runs have different scores, such as two engines', a PSM's rank among the confident ones of its
pool takes the score's place at the higher levels.
"""
