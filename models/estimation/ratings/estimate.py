"""What the estimators share: their result, and the error bars of those that chain jumps."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Array
from models.estimation.intervals import Bounds, moment_bounds


@dataclass(frozen=True)
class Estimate:
    """Arrays have rows for the performing grades only. A grade never observed stays as it is."""

    rows: Array
    """[performing][to], over one period."""
    bounds: Bounds
    counts: Array
    """[performing][to]: outcomes of cohorts, or jumps."""
    at_risk: Array
    """[performing], in obligor-periods."""
    rows_by_period: Array
    at_risk_by_period: Array
    generator: Array | None = None
    """Square, in rates over one period."""


def chained_bounds(
    rows: Array,
    variance: Array,
    at_risk: Array,
    *,
    before: Array,
    after: Array,
    weights: Array,
    confidence: float,
) -> Bounds:
    """Bounds from the variance, and from what one more jump could do.

    `before` and `after` are the matrices up to and from some moments s of the period, which
    `weights` average over. A jump from a to b at s moves cell ij by
    before_ia (after_bj - after_aj) / obligors in a.
    """
    size = len(rows)
    reach = weights[:, None, None] * before[:, :size, :size] / (at_risk + 1)
    fall, rise = (
        np.einsum("sia,saj->iaj", reach, abs(extreme - after[:, :size])).max(axis=1)
        for extreme in (after.min(axis=1, keepdims=True), after.max(axis=1, keepdims=True))
    )
    bounds = moment_bounds(rows, variance, fall=fall, rise=rise, confidence=confidence)
    is_seen = at_risk[:, None] > 0
    return Bounds(np.where(is_seen, bounds.lower, 0.0), np.where(is_seen, bounds.upper, 1.0))


def with_absorbing_rows(rows: Array, *, diagonal: float = 1.0) -> Array:
    """Square matrices from their performing rows; generators, with a `diagonal` of zero."""
    *stack, performing, size = rows.shape
    square = np.tile(diagonal * np.eye(size), (*stack, 1, 1))
    square[..., :performing, :] = rows
    return square
