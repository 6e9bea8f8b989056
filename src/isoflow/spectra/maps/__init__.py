"""LC-MS maps, which hold a run's MS1 peaks, and the ranges of m/z in which they are read."""
