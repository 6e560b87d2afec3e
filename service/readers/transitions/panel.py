"""One matrix of a file: where it is, and its cells once they are read."""

from collections.abc import Callable
from dataclasses import dataclass

from models.arrays import Array, Mask
from models.notices import Notices
from service.readers.table import Table


@dataclass(frozen=True)
class Grid:
    states: list[str]
    """In the file's order."""
    rows: list[str]
    """The states that have a row."""
    values: Array
    """[state][state], as written, with zeros for a row that is left out."""
    has_sign: Mask
    """Of percent."""
    obligors: dict[str, float] | None = None
    says_unit: str | None = None
    """What a title or a column's name says that the unit is."""
    has_order: bool = True
    """False where the rows of a long table follow no order of the states."""


@dataclass(frozen=True)
class Panel:
    table: Table
    segment: str
    period: str
    read: Callable[[Notices], Grid]
    """Put off until the panel is chosen, so that a fault in another table stops nothing."""
    horizon_months: int | None = None
    """Where `period` is a horizon, not a time."""
