"""Results as files.

It takes features, identifications and abundances, and gives TSV, a workbook, featureXML, MSstats,
mzTab, and the SDRF and peak lists that PRIDE asks for.
"""
