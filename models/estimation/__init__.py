"""Matrices from what was observed: rating records, counts and default curves."""
