"""Periods, and the order in which they came."""

import calendar
import re
from collections.abc import Sequence
from itertools import pairwise

from models.errors import InvalidInputError
from models.notices import Notices

Moment = tuple[int, int, int]
"""A year, a month and a day; 0 for what the label leaves out."""

_YEAR = r"(?P<year>(?:18|19|20|21)\d\d)"
_MONTHS = [name.casefold() for name in calendar.month_abbr]
_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        rf"(fy ?)?{_YEAR}",
        rf"{_YEAR}[ :/-]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[ /-]?{_YEAR}",
        rf"(?P<quarter>[1-4])q[ /-]?{_YEAR}",
        rf"{_YEAR}[m/-]?(?P<month>0\d|1[0-2])",
        rf"{_YEAR}[./-](?P<month>\d\d?)[./-](?P<day>\d\d?)([ t][\d:.]+z?)?",
        rf"(?P<month>\d\d?)[/-]{_YEAR}",
        rf"((?P<day>\d\d?)[ -])?(?P<name>{'|'.join(_MONTHS[1:])})[a-z]*[ -]{_YEAR}",
        rf"(?P<day>\d\d?)[./-](?P<month>\d\d?)[./-]{_YEAR}",
    )
]
_IN_TITLE = re.compile(rf"(?<![\d-]){_YEAR}( ?q[1-4]|-\d\d(-\d\d)?)?(?![\d-])", re.IGNORECASE)


def moments(labels: Sequence[str]) -> list[Moment] | None:
    """None unless every label is a year, quarter, month or date."""
    found = []
    for label in labels:
        if not (match := next(filter(None, (form.fullmatch(label) for form in _FORMS)), None)):
            return None
        parts = match.groupdict(default="")
        month = int(parts.get("month") or 0) or 3 * int(parts.get("quarter") or 0)
        month = _MONTHS.index(parts["name"].casefold()) if parts.get("name") else month
        found.append((int(parts["year"]), month, int(parts.get("day") or 0)))
    if any(month > 12 for _, month, _ in found) or _is_month_first(labels, found):
        return [(year, day, month) for year, month, day in found]
    return found


def months_apart(labels: Sequence[str]) -> list[int]:
    """From each period to the next; empty where the labels do not tell."""
    return [12 * (b[0] - a[0]) + b[1] - a[1] for a, b in pairwise(moments(labels) or [])]


def period_in(title: str) -> str:
    """The one period that a title names, or ""."""
    found = {match[0] for match in _IN_TITLE.finditer(title[:500])}
    return found.pop() if len(found) == 1 else ""


def in_order(periods: Sequence[str], notices: Notices) -> list[str]:
    """The distinct periods, oldest first."""
    given = list(dict.fromkeys(periods))
    if "" in given or not given:
        raise InvalidInputError("missing_period", "A row has no period. Fill it in.")
    keys: Sequence[tuple[int, ...]] | None = moments(given) or _serial(given)
    if keys is None:
        notices.add(
            "period_order_assumed",
            f"The periods were taken in the file's order, with {given[0][:100]} as the oldest.",
        )
        return given
    ordered = [label for _, label in sorted(zip(keys, given, strict=True))]
    if ordered != given:
        notices.add("periods_reordered", f"The periods were sorted, from {ordered[0]} on.")
    steps = months_apart(ordered)
    if steps and max(steps) > min(steps) + 1:
        gap = steps.index(max(steps))
        notices.add(
            "periods_uneven",
            f"The periods are not evenly spaced: {ordered[gap + 1]} follows {ordered[gap]}.",
        )
    return ordered


def _is_month_first(labels: Sequence[str], found: Sequence[Moment]) -> bool:
    """1/1/2020, 4/1/2020 and 1/1/2021 are the first days of months, not days of January."""
    is_doubtful = all(_FORMS[-1].fullmatch(label) for label in labels)
    return is_doubtful and all(month == 1 and day <= 12 for _, month, day in found)


def _serial(labels: Sequence[str]) -> list[tuple[int, ...]] | None:
    """Keys for labels that count, such as 7, T7 or 7->8."""
    if len({re.sub(r"\d+", "0", label) for label in labels}) > 1:
        return None
    keys = [tuple(map(int, re.findall(r"\d{1,18}", label))) for label in labels]
    is_span = all(len(key) == 2 and key[1] == key[0] + 1 for key in keys)
    return keys if is_span or all(len(key) == 1 for key in keys) else None
