"""Reading runs, and the LC-MS map that detectors work on."""
