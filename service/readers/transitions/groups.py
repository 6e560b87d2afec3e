"""The periods and segments into which other columns split the rows of one table."""

from collections import defaultdict
from collections.abc import Sequence

from service.readers import names
from service.readers.choosing import segment_names
from service.readers.table import Table
from service.readers.time_columns import horizon_months, period_column

Group = tuple[str, str, int | None]
"""A segment, a period, and the period's months if it is a horizon."""


def grouped_rows(table: Table, columns: Sequence[int]) -> dict[Group, list[int]]:
    period = period_column(table, columns)
    segments = segment_names(table, [column for column in columns if column != period])
    periods = [""] * len(table.rows) if period is None else table.filled_down(period)
    heading = table.header[period] if period in table.named(names.HORIZON) else None
    groups = defaultdict[Group, list[int]](list)
    for row, (segment, label) in enumerate(zip(segments, periods, strict=True)):
        groups[segment, label, horizon_months(label, heading) if heading else None].append(row)
    return groups
