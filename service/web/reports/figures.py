"""Numbers as a reader wants them. A dash stands for what is undefined."""

import json
import math
from collections.abc import Callable, Iterable
from functools import wraps

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from models.arrays import Array

_DASH, _MINUS = "\N{EN DASH}", "\N{MINUS SIGN}"
_SHADES = (1e-4, 1e-3, 1e-2, 0.05, 0.2, 0.5)


def _figure(write: Callable[[float], str]) -> Callable[[float | None], str]:
    @wraps(write)
    def figure(value: float | None) -> str:
        if value is None or not math.isfinite(value):
            return _DASH
        return write(value + 0.0).replace("-", _MINUS)

    return figure


@_figure
def number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 or not value else f"{value:#.4g}".rstrip(".")


@_figure
def fixed(value: float) -> str:
    return f"{value:z.2f}" if abs(value) < 1e6 else f"{value:.2e}"


@_figure
def count(value: float) -> str:
    return f"{value:,.0f}"


@_figure
def percent(value: float) -> str:
    """Only a true 0 or 100 is shown as one."""
    if value in (0, 1):
        return f"{value:.0%}"
    if 0 < value < 1e-5:
        return "<0.001%"
    return ">99.999%" if 1 - 1e-5 < value < 1 else f"{value:.3%}"


@_figure
def level(value: float) -> str:
    """A percentile or a confidence that was chosen."""
    return f"{100 * value:.10g}%"


@_figure
def cell(value: float) -> str:
    """Of a matrix, in percent."""
    if value in (0, 1):
        return f"{100 * value:.0f}"
    if value < 5e-5:
        return "<.01"
    return ">99.99" if value > 1 - 5e-5 else f"{100 * value:.2f}"


@_figure
def p_value(value: float) -> str:
    return "<0.001" if value < 1e-3 else f"{value:.3f}"


@_figure
def correlation(value: float) -> str:
    return f"{value:.4f}"


def verdict(passed: bool) -> Markup:
    return Markup("Passed" if passed else '<span class="failed">Failed</span>')


def shade(probability: float) -> int:
    return sum(probability >= step for step in _SHADES)


def column_of(matrices: ArrayLike, column: int) -> Array:
    """[matrix][from]."""
    return np.array(matrices, dtype=np.float64)[:, :, column]


def as_columns(named: Iterable[tuple[str, object]], form: str) -> list[tuple[str, object, str]]:
    """Headings and values as the columns of a table, all written by one filter."""
    return [(heading, values, form) for heading, values in named]


def as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def written(value: object, form: str) -> object:
    """By the filter of this name."""
    return FILTERS[form](value)


_WRITERS = (number, fixed, count, percent, level, cell, p_value, correlation, verdict, as_json)
FILTERS: dict[str, Callable[..., object]] = {
    each.__name__: each for each in (*_WRITERS, written, shade, column_of, as_columns)
}
