"""Estimates from rating records and from counts."""
