"""The tables of PSMs, what their metadata says, and which of a run's PSMs are confident."""
