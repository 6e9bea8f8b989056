"""Linking aligned features into consensus features, with match between runs."""
