"""The service's branches of the error tree."""

from models.errors import RatingShiftError


class UnreadableError(RatingShiftError):
    """The bytes are not in the form that they should be."""


class UnauthenticatedError(RatingShiftError):
    """The caller has not shown who they are."""


class ForbiddenError(RatingShiftError):
    """This caller may not do this."""


class NotFoundError(RatingShiftError):
    """Nothing is stored under that reference."""


class NotAcceptableError(RatingShiftError):
    """The answer cannot be written in any form that the caller takes."""


class ConflictError(RatingShiftError):
    """What is stored is not in a state that allows this."""


class BusyError(RatingShiftError):
    """Too much work is waiting already."""


class TooLargeError(RatingShiftError):
    """The request, its work or its answer would pass a limit."""


class UnavailableError(RatingShiftError):
    """The same request may work later."""


class SetupError(RatingShiftError):
    """The service cannot start as it is set up."""
