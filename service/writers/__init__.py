"""Answers as bytes, one module a format."""
