"""Pictures that matplotlib draws, for `isoflow plot`."""
