"""The z or the rho behind one observation (Witzany, equation 3; Yavin et al. 2011, 3.3-3.4)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from models.arrays import Array, Indices, chunks
from models.errors import NoSolutionError
from models.stress.protocol import StressModel
from models.stress.severity import LARGEST_Z

HIGHEST_RHO = 0.9999
HALVINGS = 60

_MET = 1e-3
_SPACING = 1 / 32
_STEP_Z = np.arange(-7 / _SPACING, 7 / _SPACING + 1) * _SPACING


def default_rates(model: StressModel, z: Array, mix: Array) -> Array:
    """[n], for a pool with these shares of the performing grades."""
    return model.matrices(z)[:, : len(mix), len(mix)] @ mix


def z_of_rates(model: StressModel, rates: Array, mix: Array) -> Array:
    """By halving, as a one-factor model's default rate falls with z."""
    highest, lowest = default_rates(model, np.array([-LARGEST_Z, LARGEST_Z]), mix)
    if not (reached := (lowest < rates) & (rates < highest)).all():
        raise NoSolutionError(
            "rate_unreachable",
            f"No z gives a default rate of {rates[~reached][0]:.6g}: this model's rates lie "
            f"strictly between {lowest:.6g} and {highest:.6g}. z has no effect where rho or the PD "
            'is 0. For a year without defaults, give the "observed" matrix.',
        )
    z, step = np.zeros(len(rates)), LARGEST_Z
    for _ in range(HALVINGS):
        step /= 2
        z += np.where(default_rates(model, z, mix) > rates, step, -step)
    return z


def roots_in_rho(
    gap: Callable[[float], float],
    *,
    lowest: float = 0.0,
    points: int = 48,
    tolerance: float = 1e-13,
) -> list[float]:
    """Every rho at which `gap` is 0, smallest first.

    A rate at a percentile can rise with rho and then fall, as the risk moves beyond that
    percentile. The search is over the angle whose sine is the loading, to resolve both ends.
    """
    from scipy.optimize import brentq, minimize_scalar

    at = cache(lambda angle: gap(math.sin(angle) ** 2))
    ends = np.arcsin(np.sqrt([lowest, HIGHEST_RHO]))
    angles: list[float] = np.linspace(ends[0], ends[1], points).tolist()
    for before, here, after in list(zip(angles, angles[1:], angles[2:], strict=False)):
        side = math.copysign(1, at(here))
        if side * at(here) < min(side * at(before), side * at(after)):
            # The curve turns here, and may cross twice between the points.
            turn = minimize_scalar(lambda a, s=side: s * at(a), bounds=(before, after))
            angles.append(float(turn.x))
    angles.sort()
    roots = [angles[0]] if at(angles[0]) == 0 else []
    for low, high in pairwise(angles):
        if at(low) != 0 and np.sign(at(low)) != np.sign(at(high)):
            roots.append(brentq(at, low, high, xtol=tolerance, maxiter=500))
    # A change of sign can also be a jump, where a fit has two minima.
    return [math.sin(angle) ** 2 for angle in roots if abs(at(angle)) < _MET]


@dataclass(frozen=True, eq=False)
class SteppedYear:
    """A year of independent steps. Every rho meets the same draws, so results are smooth in rho."""

    steps: int
    paths: int
    seed: int

    def default_rates(self, step: StressModel, mix: Array) -> Array:
        """[path]."""
        performing = len(mix)
        table = step.matrices(_STEP_Z)[:, :performing, : performing + 1]
        rates = np.zeros(self.paths)
        for part in chunks(self.paths, numbers_each=table[0].size):
            held = mix[None, None]
            for places in self._places[:, part]:
                moved = held @ table[places]
                held = moved[..., :performing]
                rates[part] += moved[:, 0, performing]
        return rates

    @cached_property
    def _places(self) -> Indices:
        """[step][path]: each draw's nearest z in the table, which costs far less than its own."""
        z = np.random.default_rng(self.seed).standard_normal((self.steps, self.paths))
        nearest = np.rint((z - _STEP_Z[0]) / _SPACING).clip(0, len(_STEP_Z) - 1)
        return np.asarray(nearest, dtype=np.intp)
