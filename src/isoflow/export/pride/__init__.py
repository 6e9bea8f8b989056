"""What a complete submission to PRIDE needs besides the mzTab: an SDRF, and a checklist."""
