"""Weighted scenarios: paths of z, of percentiles or of economic series, by year."""

import math
import re
from typing import Any

import numpy as np

from api_schemas.imports import ScenarioOptions
from models.arrays import Array
from models.errors import InvalidInputError
from models.matrix import YEAR
from models.notices import Notices
from models.scale import require_distinct
from service.limits import Limits
from service.readers.cells import listed
from service.readers.names import words_of
from service.readers.numbers import shifted
from service.readers.periods import moments, months_apart
from service.readers.series.frames import rows_by_name, with_periods_down
from service.readers.series.macro import (
    Series,
    naming_column,
    read_series,
    repeats_periods,
    whole_series,
)
from service.readers.table import Table
from service.readers.time_columns import horizon_months, rows_by_period

_WEIGHT = re.compile(r"^(scenario )?(weights?|weighting|probability|prob|likelihood|w)\b")
_NAME = re.compile(r"\b(scenarios?|case)\b(?! (weight|prob))|^name$")
_PATH = re.compile(r"(z|percentile)( score| factor| index| percent)?( (year |y )?\d+)?$")
_STEP = re.compile(r"(?:z|percentile)[ _]?(?:year|y)?[ _]?(\d{1,4})", re.IGNORECASE)

_Found = tuple[Series, float]
"""A scenario's series, and its weight or NaN."""


def read_scenarios(
    table: Table, options: ScenarioOptions, limits: Limits, notices: Notices
) -> list[dict[str, Any]]:
    found = _by_row(table, options, limits) or _by_column(table, options, limits, notices)
    if len(starts := {periods[0] for (periods, _), _ in found.values()}) > 1:
        notices.add(
            "starts_differ",
            f"The scenarios start in {listed(sorted(starts))}. Each one's first year is year 1.",
        )
    weights = _weights([weight for _, weight in found.values()], options, notices)
    return [
        ({"name": name} if name else {}) | {"weight": weight} | _path(series, options, notices)
        for (name, (series, _)), weight in zip(found.items(), weights, strict=True)
    ]


def _kind(headings: list[str], options: ScenarioOptions) -> str:
    said = {word for text in headings for word in words_of(text).split()} & {"z", "percentile"}
    if options.path is None and len(said) != 1:
        raise InvalidInputError(
            "unknown_path",
            'The table does not say what its numbers are. Set "path" to "z" or "percentile"; for '
            "economic series, give a row for each scenario and year, and a column for each series.",
        )
    return options.path or said.pop()


def _by_row(table: Table, options: ScenarioOptions, limits: Limits) -> dict[str, _Found]:
    """A row for each scenario, and a column for each year."""
    steps = {}
    for column in table.numeric:
        label = (
            match[1] if (match := _STEP.fullmatch(table.header[column])) else table.header[column]
        )
        if moments([label]) or (horizon_months(label) or 1) % YEAR == 0:
            steps[column] = label
    weight = table.named(_WEIGHT)[:1]
    rest = [c for c in range(len(table.header)) if c not in steps and c not in weight]
    if not steps or len(rest) > 1:
        return {}
    limits.require_months(len(steps) * YEAR)
    numbers = [int(re.sub(r"\D", "", label)) for label in steps.values()]
    if sorted(numbers) != list(range(min(numbers), min(numbers) + len(numbers))):
        raise InvalidInputError(
            "missing_period", f"The years are {listed(steps.values())}. Give every year, once."
        )
    columns = [column for _, column in sorted(zip(numbers, steps, strict=True))]
    kind = _kind([*table.titles, *table.header], options)
    names = table.column(rest[0]) if rest else [str(n + 1) for n in range(len(table.rows))]
    require_distinct(names, field="the column of scenarios")
    found = {}
    for row, name in enumerate(names):
        path = table.numbers([(row, column) for column in columns]).values
        found[name] = ([steps[c] for c in columns], {kind: path}), _weight(table, [row], weight)
    return found


def _by_column(
    table: Table, options: ScenarioOptions, limits: Limits, notices: Notices
) -> dict[str, _Found]:
    """A row for each year: of each scenario in turn, or with a column for each scenario."""
    table, period = with_periods_down(table)
    weight = [column for column in table.named(_WEIGHT) if column != period][:1]
    others = [
        c for c in range(len(table.header)) if c not in (period, *weight, naming_column(table))
    ]
    others = [column for column in others if not table.is_index(column)]
    texts = [column for column in others if column not in table.numeric]
    named = [column for column in table.named(_NAME) if column in others]
    name = (named or (texts if repeats_periods(table, period) else []))[:1]
    numbers = [column for column in others if column not in texts + name]
    if unused := [table.name(column) for column in texts if column not in name]:
        notices.add("columns_skipped", f"Columns of text were left out: {listed(unused)}.")
    groups = rows_by_name(table, name, range(len(table.rows)))
    if options.path and not name and len(numbers) > 1:
        return _side_by_side(table, period, numbers, options, limits, notices)
    found = {}
    for label, rows in groups.items():
        periods, series = read_series(table, rows, period, numbers, options, limits, notices)
        if options.path and len(series) == 1:
            series = {options.path: next(iter(series.values()))}
        found[label] = (periods, series), _weight(table, rows, weight)
    return found


def _side_by_side(
    table: Table,
    period: int,
    numbers: list[int],
    options: ScenarioOptions,
    limits: Limits,
    notices: Notices,
) -> dict[str, _Found]:
    weights = [
        row for row, cell in enumerate(table.column(period)) if _WEIGHT.match(words_of(cell))
    ]
    years = [row for row in range(len(table.rows)) if row not in weights[:1]]
    rows = rows_by_period(table, years, period, limits, notices)
    require_distinct([table.name(column) for column in numbers], field="the header")
    return {
        table.name(column): (
            (
                list(rows),
                {str(options.path): table.numbers([(r, column) for r in rows.values()]).values},
            ),
            _weight(table, weights[:1], [column]),
        )
        for column in numbers
    }


def _weight(table: Table, rows: list[int], column: list[int]) -> float:
    read = table.numbers([(row, place) for row in rows for place in column])
    values = np.where(read.has_sign, shifted(read.values, -2), read.values)
    if len(weights := set(values[~np.isnan(values)].tolist())) > 1:
        raise InvalidInputError(
            "invalid_weights",
            f"The scenario that starts in {table.place(rows[0], column[0])} has several weights. "
            "Give it one.",
        )
    return float(next(iter(weights), math.nan))


def _weights(found: list[float], options: ScenarioOptions, notices: Notices) -> list[float]:
    weights = np.array(options.weights or found)
    if np.isnan(weights).all():
        if len(found) > 1:
            notices.add(
                "weights_assumed",
                f"The file has no weights, so each of the {len(found)} scenarios has the same. "
                'Set "weights".',
            )
        return [1 / len(found)] * len(found)
    if abs(weights.sum() - 100) < 1e-7:
        notices.add("unit_assumed", "The weights sum to 100, and were read as percents.")
        weights = shifted(weights, -2)
    if len(weights) != len(found) or not abs(weights.sum() - 1) < 1e-9:
        raise InvalidInputError(
            "invalid_weights",
            f"The weights of the {len(found)} scenarios are {listed(f'{w:g}' for w in weights)}. "
            'Give each one a weight, so that they sum to 1, in the file or in "weights".',
        )
    return list(weights.tolist())


def _path(found: Series, options: ScenarioOptions, notices: Notices) -> dict[str, Any]:
    periods, series = found
    kinds = {name: match[1] for name in series if (match := _PATH.match(words_of(name)))}
    kinds = {name: kind for name, kind in kinds.items() if options.path in (None, kind)}
    if len(kinds) > 1 or (options.path and not kinds):
        raise InvalidInputError(
            "unknown_path",
            f'The scenarios have {listed(series)}. Name the one to read in "series".',
        )
    if kinds and (unused := [name for name in series if name not in kinds]):
        notices.add("columns_skipped", f"These columns were left out: {listed(unused)}.")
    if not kinds:
        kept, series = whole_series(found, options, notices)
        _require_start(kept, periods)
        return {"macro": {n: v.tolist() for n, v in _by_year(kept, series, notices).items()}}
    [(name, kind)] = kinds.items()
    kept, series = whole_series((periods, {name: series[name]}), options, notices)
    _require_start(kept, periods)
    if _period_months(kept) != YEAR:
        raise InvalidInputError(
            "missing_period", f"A {kind} describes one year. Give one for every year."
        )
    path = series[name]
    if kind == "percentile" and (path >= 1).all():
        notices.add("unit_assumed", "The percentiles were read as percents: 99.5 is 0.995.")
        path = shifted(path, -2)
    return {kind: path.tolist()}


def _require_start(kept: list[str], periods: list[str]) -> None:
    if kept[0] != periods[0]:
        raise InvalidInputError(
            "missing_value",
            f"A scenario has no value in its first period, {periods[0]}. Fill it in.",
        )


def _period_months(periods: list[str]) -> int:
    steps = set(months_apart(periods))
    if not steps and all(period.isdecimal() for period in periods):
        steps = set((YEAR * np.diff([float(period) for period in periods])).tolist())
    elif not steps and len(periods) > 1:
        horizons = [months for period in periods if (months := horizon_months(period))]
        steps = {YEAR if gap == YEAR else 0 for gap in np.diff(horizons)}
    if len(steps) > 1 or not steps <= {1, 3, 6, YEAR}:
        raise InvalidInputError(
            "missing_period",
            f"A scenario has the periods {listed(periods, 12)}. Give every year, or every dated "
            "quarter or month.",
        )
    return int(next(iter(steps), YEAR))


def _by_year(periods: list[str], series: dict[str, Array], notices: Notices) -> dict[str, Array]:
    """Quarters or months become the mean of each year of them, counted from the first."""
    each = YEAR // _period_months(periods)
    if each == 1:
        return series
    if not (years := len(periods) // each):
        raise InvalidInputError("missing_period", "A scenario covers less than a year. Extend it.")
    rest = f" {listed(periods[years * each :])} was left out." if len(periods) % each else ""
    notices.add(
        "periods_averaged",
        f"Each year is the mean of {each} periods, from {periods[0]} on.{rest} "
        "Check that the calibration's series were made annual in the same way.",
    )
    return {n: v[: years * each].reshape(years, each).mean(axis=1) for n, v in series.items()}
