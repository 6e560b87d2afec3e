"""Files in: from bytes to sheets of cells, and from sheets to what the routes take."""
