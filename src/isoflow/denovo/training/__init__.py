"""Training the sequencer and its rescorer."""
