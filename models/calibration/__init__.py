"""Fitting the correlation, the factor and its link to the economy to what was observed."""
