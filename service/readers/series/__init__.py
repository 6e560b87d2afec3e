"""Default series, default curves, macro series and scenarios."""
