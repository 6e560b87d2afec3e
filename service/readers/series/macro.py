"""Economic series by period."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from api_schemas.imports import MacroOptions
from models.arrays import Array
from models.errors import InvalidInputError
from models.notices import Notices
from models.scale import require_distinct
from service.limits import Limits
from service.readers.cells import listed
from service.readers.choosing import choose_column
from service.readers.names import matched
from service.readers.numbers import is_dash
from service.readers.periods import in_order
from service.readers.series.frames import rows_by_name, rows_of_segment, with_periods_down
from service.readers.table import Table
from service.readers.time_columns import rows_by_period

_SERIES_NAMES = {"series", "variable", "indicator", "name"}

Series = tuple[list[str], dict[str, Array]]
"""Periods, and each series' values, with NaN where one is missing."""


def read_macro(
    table: Table, options: MacroOptions, limits: Limits, notices: Notices
) -> dict[str, Any]:
    table, period = with_periods_down(table)
    others = [c for c in range(len(table.header)) if c != period and not table.is_index(c)]
    texts = [c for c in others if c not in table.numeric and c != naming_column(table)]
    splitting = texts if repeats_periods(table, period) else []
    if unused := [table.name(column) for column in texts if column not in splitting]:
        notices.add("columns_skipped", f"Columns of text were left out: {listed(unused)}.")
    rows = rows_of_segment(table, splitting, options.segment)
    numbers = [column for column in others if column in table.numeric]
    periods, series = whole_series(
        read_series(table, rows, period, numbers, options, limits, notices), options, notices
    )
    return {"periods": periods, "series": {name: v.tolist() for name, v in series.items()}}


def naming_column(table: Table) -> int | None:
    """Of a long table, which has a row for each series and period."""
    named = (c for c, name in enumerate(table.header) if name.casefold() in _SERIES_NAMES)
    has_values = any(name.casefold() in ("value", "values") for name in table.header)
    return next((c for c in named if c not in table.numeric and has_values), None)


def repeats_periods(table: Table, period: int) -> bool:
    naming = naming_column(table)
    series = [""] * len(table.rows) if naming is None else table.filled_down(naming)
    return len(set(zip(table.filled_down(period), series, strict=True))) < len(table.rows)


def read_series(
    table: Table,
    rows: Sequence[int],
    period: int,
    numbers: Sequence[int],
    options: MacroOptions,
    limits: Limits,
    notices: Notices,
) -> Series:
    if not numbers or not any(table.header):
        raise InvalidInputError(
            "no_table",
            f"The table in {table.where} needs a column for each series, under its name.",
        )
    if (naming := naming_column(table)) is None:
        require_distinct([table.name(column) for column in numbers], field="the header")
        by_period = rows_by_period(table, rows, period, limits, notices)
        places = {table.name(column): (by_period, column) for column in numbers}
    else:
        column = choose_column(table, numbers, options.column)
        places = {
            name: (rows_by_period(table, lines, period, limits, notices), column)
            for name, lines in rows_by_name(table, [naming], rows).items()
        }
    names = matched(options.series, list(places), option="series") if options.series else places
    periods = in_order([label for name in names for label in places[name][0]], notices)
    limits.require_periods(len(periods))
    limits.require_answer(len(periods) * len(names))
    series = {}
    for name in names:
        found, column = places[name]
        read = table.numbers([(row, column) for row in found.values()])
        # A dash in an economic series marks a missing value, not a zero.
        values = {
            label: np.nan if is_dash(table.rows[row][column]) else value
            for (label, row), value in zip(found.items(), read.values, strict=True)
        }
        if read.has_sign.any():
            notices.add("percent_kept", f"{name[:100]} stays in percent: 2% is 2.")
        series[name] = np.array([values.get(label, np.nan) for label in periods])
    return periods, series


def whole_series(found: Series, options: MacroOptions, notices: Notices) -> Series:
    """The series that cover every period; or, of those named, the periods that all cover."""
    periods, series = found
    gapped = [name for name, values in series.items() if np.isnan(values).any()]
    if gapped and not options.series and len(gapped) < len(series):
        notices.add(
            "series_skipped",
            f'These series have gaps, and were left out: {listed(gapped)}. Name them in "series" '
            "to read the periods that they cover.",
        )
        return periods, {name: values for name, values in series.items() if name not in gapped}
    known = np.asarray(~np.isnan(list(series.values())).any(axis=0))
    start, end = int(known.argmax()), len(known) - int(known[::-1].argmax())
    if not known[start:end].all():
        gap = start + int(known[start:end].argmin())
        name = next(name for name, values in series.items() if np.isnan(values[gap]))
        raise InvalidInputError(
            "missing_value",
            f'{name[:100]} has no value in {periods[gap]}. Fill it in, or name others in "series".',
        )
    if gapped:
        notices.add(
            "periods_skipped", f"Only {periods[start]} to {periods[end - 1]} has all the series."
        )
    return periods[start:end], {name: values[start:end] for name, values in series.items()}
