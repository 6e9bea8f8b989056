"""Monoisotopic masses, in daltons."""

PROTON = 1.00727646688
HYDROGEN = 1.0078250319
WATER = 18.0105646837
AMMONIA = 17.0265491010
CARBON_MONOXIDE = 27.9949146196
PHOSPHORIC_ACID = 97.9768955730
CARBON_13_STEP = 1.0033548378
# Nitrogen, oxygen and sulphur pull a peptide's isotopes a little closer than carbon alone would.
ISOTOPE_STEP = 1.0028
STEP_UNCERTAINTY = 0.0007  # Da for each isotope step; it varies with the elements
# A peptide's mass lies near a whole multiple of this.
PEPTIDE_MASS_UNIT = 1.000495
MAX_CHARGE = 9


LETTERS = "ACDEFGHKLMNPQRSTVWY"  # of the residues, but for I, which weighs what L does
# Monoisotopic. pyteomics has them too, but imports pandas, which doubles a task's start-up.
RESIDUE_MASSES = {
    "A": 71.03711378471, "C": 103.00918478471, "D": 115.02694302383, "E": 129.04259308797,
    "F": 147.06841391299, "G": 57.02146372057, "H": 137.05891185845, "I": 113.08406397713,
    "J": 113.08406397713, "K": 128.094963014, "L": 113.08406397713, "M": 131.04048491299,
    "N": 114.04292744114, "O": 237.14772686285, "P": 97.05276384885, "Q": 128.05857750528,
    "R": 156.1011110236, "S": 87.03202840427, "T": 101.04767846841, "U": 150.95363508471,
    "V": 99.06841391299, "W": 186.07931294986, "Y": 163.06332853255,
}  # fmt: skip
