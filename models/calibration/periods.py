"""What the labels of periods show about their order and length."""

import re
from collections.abc import Sequence
from itertools import pairwise

from models.errors import InvalidInputError

FEWEST_PERIODS = 3
"""Two periods have a variance, but nothing to say how far it can be trusted."""

_YEAR = re.compile(r"(?<![0-9])(?:18|19|20|21)[0-9]{2}(?![0-9])")


def years_of(periods: Sequence[str]) -> list[int] | None:
    """The year in each label, as in 2009, FY2009 or 2009-12-31; None unless all have one."""
    found = [_YEAR.search(period) for period in periods]
    return [int(year[0]) for year in found if year] if all(found) else None


def are_parts_of_years(periods: Sequence[str]) -> bool:
    years = years_of(periods) or []
    return len(set(years)) < len(years)


def require_consecutive_years(periods: Sequence[str], *, field: str) -> None:
    """Lags go by position, so a gap or a reversed list would pair the wrong years."""
    for place, (earlier, later) in enumerate(pairwise(years_of(periods) or [])):
        if later != earlier + 1:
            raise InvalidInputError(
                "periods_not_consecutive",
                f'"{field}" goes from {periods[place]} to {periods[place + 1]}. Lags need one '
                "value for every year, oldest first.",
            )


def require_periods(count: int, *, of: str, fewest: int = FEWEST_PERIODS) -> None:
    if count < fewest:
        raise InvalidInputError(
            "too_few_periods",
            f"{of} has {count} period(s) with data, and the fit needs at least {fewest}. Give a "
            "longer history.",
        )
