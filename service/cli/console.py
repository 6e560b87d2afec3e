"""What commands print: tables for people, and errors without a traceback."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import ParamSpec

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from models.errors import RatingShiftError

_Arguments = ParamSpec("_Arguments")
_NEVER_CUT = 10_000  # a narrow terminal may wrap a table, but must not shorten its numbers


def reporting_errors(command: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    @functools.wraps(command)
    def run(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> None:
        try:
            command(*args, **kwargs)
        except RatingShiftError as error:
            typer.echo(f"Error: {error.detail}", err=True)
            raise typer.Exit(1) from None

    return run


def print_percents(
    title: str, rows: Sequence[str], columns: Sequence[str], values: Iterable[Iterable[float]]
) -> None:
    table = Table("", box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1))
    for label in columns:
        table.add_column(Text(label), justify="right")
    for label, row in zip(rows, values, strict=True):
        table.add_row(Text(label), *(f"{100 * value:.3f}" for value in row))
    Console(width=_NEVER_CUT).print(Text(f"{title}, in percent"), table)
