"""Simulations: planned from a request, then run at once or queued as jobs."""
