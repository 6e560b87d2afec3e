"""Matrices from cumulative default curves, after El Ghaoui, Oks and Varma (2000).

A matrix is solved for as its performing rows, [from][to], laid end to end; default is absorbing.
"""
