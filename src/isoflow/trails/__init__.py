"""The map as the published detectors see it: trails, their images, and sequences of isotopes."""
