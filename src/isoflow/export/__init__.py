"""Results as files.

It takes features, identifications and abundances, and gives TSV, a workbook, featureXML, MSstats,
mzTab, a spectral library, and the SDRF and peak lists that PRIDE asks for.
"""
