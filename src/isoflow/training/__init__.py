"""Training the detectors. With inference on a GPU, the only code that needs torch."""
