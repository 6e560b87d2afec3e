"""Calibration methods, and running and storing them."""
