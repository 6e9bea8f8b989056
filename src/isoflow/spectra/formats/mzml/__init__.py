"""The readers of mzML, and of mzMLb, which keeps the same document in an HDF5 file."""
