"""What the report says of each run: its figures, its plots and its warnings."""
