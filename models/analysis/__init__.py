"""What matrices and models say: diagnostics, comparisons, backtests and prices."""
