"""Matrices and histories: from a table, wide or long, to labelled and ordered states."""
