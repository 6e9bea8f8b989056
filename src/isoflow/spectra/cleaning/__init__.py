"""From stored spectra to whole, centroided scans, without gaps where the spray dropped out."""
