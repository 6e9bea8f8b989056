"""Judging any tool's features against identifications or simulated truth."""
