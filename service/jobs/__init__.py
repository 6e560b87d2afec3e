"""Long runs: who takes them from the queue, and where their chunks are computed."""
