"""The project's one tree of errors."""


class RatingShiftError(Exception):
    """A fault with a stable `code`, and a `detail` that names the cause, place and remedy."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class InvalidInputError(RatingShiftError):
    """The input is not what it claims to be."""


class NoSolutionError(RatingShiftError):
    """The input is valid, but what was asked of it does not exist."""
