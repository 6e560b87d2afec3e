"""Matrices and PD curves over other horizons: powers, roots, generators and projections."""
