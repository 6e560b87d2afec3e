"""Default rates of single periods, told from cumulative ones and turned into them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from api_schemas.imports import CurveOptions
from models.arrays import Array
from models.errors import InvalidInputError
from models.notices import Notices
from service.readers.names import words_of
from service.readers.table import Spot, Table

_CUMULATIVE = re.compile(r"\b(cum|cumul\w*|kumul\w*)\b")
_OF_ONE_PERIOD = re.compile(
    r"\b(marginal\w*|conditional|incremental|forward(?! looking)|hazards?"
    r"|survival|non ?cumulative)\b"
)


def require_cumulative(table: Table, spots: Sequence[Spot]) -> None:
    """Goes by the heading nearest to the numbers that says what they are."""
    columns = dict.fromkeys(column for _, column in spots)
    texts = [column for column in range(len(table.header)) if column not in table.numeric]
    rows = {row for row, _ in spots}
    shared = [{table.filled_down(column)[row] for row in rows} for column in texts]
    nearest_first = [
        [table.header[column] for column in columns],
        [cell for cells in shared if len(cells) == 1 for cell in cells],
        table.header[:1],
        *([title] for title in table.titles[:-6:-1]),
        [table.sheet.name],
    ]
    for headings in nearest_first:
        if said := [text for text in headings if _OF_ONE_PERIOD.search(words_of(text))]:
            raise InvalidInputError(
                "not_cumulative",
                f'"{said[0][:60]}" suggests that the rates are not cumulative. Set "rates" '
                'to "marginal" if each is a period\'s defaults as a share of all obligors, to '
                '"conditional" if as a share of the survivors, or to "cumulative". Turn '
                "survival rates into default rates first.",
            )
        if any(_CUMULATIVE.search(words_of(text)) for text in headings):
            return


def accumulated(
    rates: Array, step: int, horizons: Iterable[int], options: CurveOptions, notices: Notices
) -> Array:
    """`rates` is [grade][period], and `horizons` are those in the file that have a rate above 0."""
    if options.rates in (None, "cumulative"):
        return rates
    end = step * rates.shape[1]
    if options.gaps == "interpolate" or any(h == 0 or (h % step and h < end) for h in horizons):
        raise InvalidInputError(
            "missing_period",
            f"To be added up, {options.rates} rates must be those of periods 1, 2, 3 and so on, "
            'none filled in. Set "months" to the length of a period, and leave "gaps" out.',
        )
    notices.add("rates_accumulated", f"The {options.rates} rates were made cumulative.")
    if options.rates == "conditional":
        return np.asarray(1 - np.cumprod(1 - rates, axis=1))
    totals = rates.cumsum(axis=1)
    if (totals > 1 + 1e-12).any():
        raise InvalidInputError(
            "invalid_cell", 'Marginal rates add up to over 100%. Check "rates" and "unit".'
        )
    return np.asarray(np.minimum(totals, 1))
