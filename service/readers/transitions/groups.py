"""The periods and segments into which other columns split the rows of one table."""

import re
from collections import defaultdict
from collections.abc import Sequence

from service.readers import names
from service.readers.choosing import segment_names
from service.readers.periods import moments
from service.readers.table import Table

Group = tuple[str, str, int | None]
"""A segment, a period, and the period's months if it is a horizon."""

_MONTHS_IN = {"y": 12, "q": 3, "m": 1}
_HORIZON = re.compile(
    r"(?:(?P<before>[yqmt])[a-z]*[ _]?)?(?P<count>\d{1,4})(?:[ -]?(?P<after>[yqm])[a-z]*)?",
    re.IGNORECASE | re.ASCII,
)


def horizon_months(label: str, heading: str = "") -> int | None:
    """Of labels such as 5, 5Y, Year 5 or 6 months. A bare number is in the heading's unit."""
    if not (match := _HORIZON.fullmatch(label)) or moments([label]):
        return None
    named = re.search(r"\b(m)onths?\b|\b(q)uarters?\b", names.words_of(heading))
    unit = match["after"] or match["before"] or (named and (named[1] or named[2])) or "y"
    return int(match["count"]) * _MONTHS_IN.get(unit.lower(), 12)


def period_column(table: Table, columns: Sequence[int]) -> int | None:
    """The column of dates or years; failing that, the one that is named as if it were."""
    dated = [c for c in columns if moments(list(dict.fromkeys(table.filled_down(c))))]
    named = [c for c in columns if c in table.named(names.PERIOD) + table.named(names.HORIZON)]
    unnamed = [c for c in dated if c not in table.named(names.COUNT) + table.named(names.DEFAULTS)]
    both = [c for c in named if c in dated]
    return next(iter(both or named or [c for c in unnamed if c == 0 or c not in table.numeric]), None)


def grouped_rows(table: Table, columns: Sequence[int]) -> dict[Group, list[int]]:
    period = period_column(table, columns)
    segments = segment_names(table, [column for column in columns if column != period])
    periods = [""] * len(table.rows) if period is None else table.filled_down(period)
    heading = table.header[period] if period in table.named(names.HORIZON) else None
    groups = defaultdict[Group, list[int]](list)
    for row, (segment, label) in enumerate(zip(segments, periods, strict=True)):
        groups[segment, label, horizon_months(label, heading) if heading else None].append(row)
    return groups
