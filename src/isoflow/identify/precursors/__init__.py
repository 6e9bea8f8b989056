"""What was isolated for each MS/MS scan: the precursors to search for, and each PSM's feature."""
