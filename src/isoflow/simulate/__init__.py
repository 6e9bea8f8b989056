"""LC-MS maps, MS/MS spectra and dilution series with known truth."""
