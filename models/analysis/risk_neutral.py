"""Risk-neutral matrices that reprice zero-coupon bonds; Cipra, section 6."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.arrays import Array, Mask, ratio
from models.errors import InvalidInputError, NoSolutionError
from models.estimation.curves.curves import require_rising
from models.matrix import ROUND_OFF, TransitionMatrix, without_round_off
from models.notices import Notices

Method = Literal["jlt", "kk"]

_EXACT = 1e-10
"""A cumulative PD this near the market's is met."""
_NEGLIGIBLE = 1e-15
"""A probability too small for a premium to act on."""


@dataclass(frozen=True)
class RiskNeutral:
    matrices: Array
    cumulative_matrices: Array
    """Both are [period][from][to]."""
    premiums: Array
    bounded: Mask
    cumulative_pd: Array
    """These three are [from][period]."""


def implied_pd(relative_prices: Array, grades: Sequence[str], *, recovery: float) -> Array:
    """(v0 - v) / ((1 - recovery) v0), from v / v0 as [from][period]."""
    pd = (1 - relative_prices) / (1 - recovery)
    if (dearer := relative_prices > 1 + ROUND_OFF).any():
        row, period = np.argwhere(dearer)[0]
        raise InvalidInputError(
            "risky_bond_dearer",
            f"The bond of {grades[row]} for period {period + 1} is dearer than the riskless one, "
            "which implies a negative PD. Give a price up to the riskless, or a spread from 0.",
        )
    if (cheaper := pd > 1 + ROUND_OFF).any():
        row, period = np.argwhere(cheaper)[0]
        raise InvalidInputError(
            "price_below_recovery",
            f"The bond of {grades[row]} for period {period + 1} costs "
            f"{relative_prices[row, period]:.6g} of the riskless one, less than the recovery of "
            f'{recovery:g}, which implies a PD above 1. Lower "recovery", or check the units: a '
            "spread of 100 basis points is 0.01.",
        )
    require_rising(
        pd,
        grades,
        what="The implied default curve",
        remedy="Correct or smooth that grade's prices or spreads.",
    )
    return np.clip(pd, 0.0, 1.0)


def relative_prices_of(cumulative_pd: Array, *, recovery: float) -> Array:
    return 1 - (1 - recovery) * cumulative_pd


def risk_neutral(
    matrix: TransitionMatrix, market_pd: Array, *, method: Method, notices: Notices
) -> RiskNeutral:
    """Each period's premiums, such that P(0, t) P(t, t + 1) has the market's default column.

    A row is anchor + premium (its real-world row - anchor). The anchor is staying for
    Jarrow-Lando-Turnbull, and default for Kijima-Komoribayashi. Default must be absorbing.
    """
    default = matrix.scale.default_index
    real, identity = matrix.values, np.eye(len(matrix.values))
    anchor = identity[:default] if method == "jlt" else identity[[default] * default]
    scaled = real[:default] * (1 - anchor)
    moving = scaled.sum(axis=1)
    ceiling = ratio(np.ones(default), np.where(moving > _NEGLIGIBLE, moving, 0.0), otherwise=1.0)
    slope = scaled - anchor * moving[:, None]

    steps, cumulative, premiums, bounded = [], [identity], [np.ones(default)], []
    for target in market_pd.T:
        surviving, defaulted = np.split(cumulative[-1][:default, : default + 1], [default], axis=1)
        needed = target - defaulted[:, 0] - surviving @ anchor[:, default]
        premium, held = _premiums(surviving, slope[:, default], needed, premiums[-1], ceiling)
        step = without_round_off(np.vstack([anchor + premium[:, None] * slope, real[default:]]))
        steps.append(step)
        cumulative.append(without_round_off(cumulative[-1] @ step))
        premiums.append(premium)
        bounded.append(held)

    products = np.array(cumulative[1:])
    result = RiskNeutral(
        np.array(steps),
        products,
        np.column_stack(premiums[1:]),
        np.column_stack(bounded),
        products[:, :default, default].T,
    )
    _warn(result, market_pd, matrix, method, notices)
    return result


def _premiums(
    surviving: Array, slope: Array, needed: Array, last: Array, ceiling: Array
) -> tuple[Array, Mask]:
    """The premiums in [0, ceiling] that best meet surviving (slope * premiums) = needed.

    The unknown is each PD's move since the last period, so a premium that the prices say nothing
    of stays as it was.
    """
    from scipy.optimize import lsq_linear

    premiums, held = last.copy(), np.zeros(len(last), dtype=np.bool_)
    gap, free = needed - surviving @ (slope * last), abs(slope) > _NEGLIGIBLE
    if not free.any() or abs(gap).max() < _EXACT / 1000:
        return premiums, held
    ends = np.sort([-slope * last, slope * (ceiling - last)], axis=0)[:, free]
    fit = lsq_linear(
        surviving[:, free], gap, (ends[0], ends[1]), "bvls", tol=1e-15, max_iter=50 * len(last)
    )
    if not fit.success:
        raise NoSolutionError(
            "not_converged",
            "The solver did not converge on the premiums. Send fewer periods, or merge grades.",
        )
    premiums[free] += fit.x / slope[free]
    held[free] = (fit.active_mask != 0) & (abs(fit.fun).max() > _EXACT)
    return np.clip(premiums, 0.0, ceiling), held


def _warn(
    result: RiskNeutral,
    market_pd: Array,
    matrix: TransitionMatrix,
    method: Method,
    notices: Notices,
) -> None:
    grades = np.array(matrix.scale.performing)
    if method == "jlt" and (zero := matrix.pd <= _NEGLIGIBLE).any():
        notices.add(
            "zero_pd",
            f"The PD of {', '.join(grades[zero])} is zero, which no jlt premium can raise, so the "
            'premium stays 1. Set "method": "kk", or floor the PD.',
        )
    if result.bounded.any():
        firsts = [
            f"{grade} (first in period {periods.argmax() + 1})"
            for grade, periods in zip(grades, result.bounded, strict=True)
            if periods.any()
        ]
        notices.add(
            "premiums_bounded",
            f"To keep probabilities valid, premiums were held at a bound for {', '.join(firsts)}.",
        )
    if (gaps := abs(result.cumulative_pd - market_pd)).max() > _EXACT:
        row, period = np.unravel_index(gaps.argmax(), gaps.shape)
        notices.add(
            "bonds_mispriced",
            f"The matrices do not reprice every bond. The worst is {grades[row]} in period "
            f"{period + 1}, with a cumulative PD of {result.cumulative_pd[row, period]:.6g} for "
            f'the market\'s {market_pd[row, period]:.6g}. See "repricing_error".',
        )
