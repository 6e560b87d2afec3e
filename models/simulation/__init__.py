"""Pools and portfolios, simulated in independently seeded chunks."""
