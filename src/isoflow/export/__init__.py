"""Results as files.

It takes features, identifications and abundances, and gives TSV, a workbook, featureXML, MSstats,
mzTab and a spectral library.
"""
