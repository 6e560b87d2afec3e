"""The application: HTTP routes, storage and the command line."""

from importlib.metadata import version

VERSION = version("ratingshift")
