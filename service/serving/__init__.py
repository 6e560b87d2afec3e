"""Running as a server: processes, overload, logs and metrics."""
