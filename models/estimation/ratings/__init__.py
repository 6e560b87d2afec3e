"""Matrices from records of who was rated what, and when."""
