"""Whether a file's transitions are fractions, percents or counts, and which way they run."""

import numpy as np

from models.arrays import Array, Mask
from models.errors import InvalidInputError
from models.notices import Notices
from models.preparation.rows import Unit, looks_transposed
from service.readers.numbers import Numbers

_WHOLE_PERCENT_GAP = 3


def in_one_unit(
    stack: Array, has_sign: Mask, named: Unit | None, said: set[str | None], notices: Notices
) -> tuple[Array, Unit]:
    """`stack` is [period][from][to]. `said` is what titles and headers give as the unit."""
    if has_sign.any():
        if named == "counts":
            raise InvalidInputError(
                "unknown_unit",
                'The cells have percent signs, so they are no counts. Remove "unit".',
            )
        return Numbers(stack, has_sign).in_percent(named), "percent"
    if named:
        return stack, named
    sums = stack.sum(axis=-1)
    # An absorbing row is often written as 1 or 100, whatever the others hold.
    moving = sums[(sums > 0) & (sums != np.diagonal(stack, axis1=1, axis2=2))]
    sums = moving if moving.size else sums[sums > 0]
    middle = float(np.median(sums)) if sums.size else 1.0
    if (stack != stack.round()).any() or (sums == 1).all():
        return stack, _rate_unit(middle)
    if said == {"counts"}:
        return stack, "counts"
    if (abs(sums - 100) <= _WHOLE_PERCENT_GAP).all() or ("percent" in said and sums.max() <= 110):
        notices.add(
            "unit_assumed", 'The whole numbers were read as percents. If they count, set "unit".'
        )
        return stack, "percent"
    if ((sums >= 60) & (sums <= 110)).mean() > 0.75:
        raise InvalidInputError(
            "unknown_unit",
            f"The cells are whole numbers, and rows sum to about {middle:g}. Set "
            '"unit" to "counts" or "percent".',
        )
    notices.add("unit_assumed", "The cells are whole numbers, and were read as counts of obligors.")
    return stack, "counts"


def _rate_unit(row_sum: float) -> Unit:
    if row_sum <= 2:
        return "fraction"
    if 50 <= row_sum <= 110:
        return "percent"
    raise InvalidInputError(
        "unknown_unit",
        f"Rows sum to about {row_sum:.6g}, near neither 1 nor 100. If the cells are counts or "
        'amounts, set "unit": "counts". If a column is no grade, name it in "drop_grades".',
    )


def require_no_thousands(counts: Array) -> None:
    """Among whole counts, 1.234 may well be 1234."""
    parts = counts[counts % 1 > 0]
    has_three_places = np.allclose(parts, parts.round(3), rtol=0, atol=1e-9) and parts.size
    has_whole = (counts[counts % 1 == 0] > 1).any()
    if has_three_places and has_whole and parts.min() > 1 and parts.max() < 1000:
        raise InvalidInputError(
            "ambiguous_number",
            f"Counts such as {parts[0]:.3f} may have a decimal mark or a mark of thousands. Set "
            '"decimal" to "point" or "comma".',
        )


def require_by_rows(table: Array) -> None:
    """Refuses a table whose columns add up and whose rows do not, empty ones aside."""
    filled = table[np.ix_(table.any(axis=1), table.any(axis=0))]
    if min(filled.shape) > 1 and looks_transposed(filled):
        raise transposed("The columns add up, and the rows do not")


def transposed(sign: str) -> InvalidInputError:
    return InvalidInputError(
        "transposed",
        f'{sign}: the table looks transposed. Set "transpose" to true if its columns are "from", '
        "or to false.",
    )
