"""What the service does: a request shape in, an answer out. Routes and commands both call these."""
