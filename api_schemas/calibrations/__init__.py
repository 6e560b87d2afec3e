"""Calibrations: a matrix and a model, stored with where they came from."""
