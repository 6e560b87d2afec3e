"""Large batches of stressed matrices, looked up in a table and chained by compiled loops."""
