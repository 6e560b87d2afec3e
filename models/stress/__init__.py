"""Models that give the matrix of a good or a bad period."""
