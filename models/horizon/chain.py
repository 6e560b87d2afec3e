"""Yearly matrices multiplied in order, and the steps within each year (Witzany, steps 4 and 5).

Arrays are [scenario][year][...] or [scenario][step][...], the steps running through all years.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Array, ratio
from models.horizon.refinement import powers
from models.horizon.roots import RootMethod, Roots, take_roots
from models.matrix import without_round_off
from models.scale import Scale


@dataclass(frozen=True)
class Curves:
    """By step and starting grade."""

    marginal_pd: Array
    cumulative_pd: Array
    cumulative_exits: Array
    """With a last axis for the exit states."""
    survival: Array
    """Neither defaulted nor exited at the step's end."""


@dataclass(frozen=True, eq=False)
class Chain:
    yearly: Array
    scale: Scale
    steps_a_year: int
    method: RootMethod
    has_cures: bool

    @cached_property
    def roots(self) -> Roots | None:
        """The root of each scenario-year, in one flat stack."""
        if self.steps_a_year == 1:
            return None
        stack = self.yearly.reshape(-1, *self.yearly.shape[2:])
        return take_roots(stack, self.scale, degree=self.steps_a_year, method=self.method)

    @cached_property
    def matrices(self) -> Array:
        """The matrix of each step."""
        if self.roots is None:
            return self.yearly
        return self.roots.values.reshape(self.yearly.shape).repeat(self.steps_a_year, axis=1)

    @cached_property
    def curves(self) -> Curves:
        """For a chain without cures. Steps take their shape from the root, and their sum from the
        year, so that curves meet the yearly ones at every year end and never fall.
        """
        d = self.scale.default_index
        # Sums of flows, unlike differences of totals, keep small late PDs accurate.
        flows = self._year_ends[:, :-1, :d, :d] @ self.yearly[..., :d, d:]
        totals = flows.cumsum(axis=1)
        survival = self._year_ends[:, 1:, :d, :d].sum(axis=-1)
        if self.roots is not None:
            earlier = np.concatenate([np.zeros_like(totals[:, :1]), totals[:, :-1]], axis=1)
            shares = self._shares_of_year()
            so_far = shares.cumsum(axis=2)
            so_far /= so_far[:, :, -1:].copy()
            flows = flows[:, :, None]
            survival = _by_step(survival[:, :, None] + ((1 - so_far) * flows).sum(axis=-1))
            totals = _by_step(earlier[:, :, None] + so_far * flows)
            flows = _by_step(shares * flows)
        flows, totals, survival = (np.minimum(array, 1.0) for array in (flows, totals, survival))
        return Curves(flows[..., 0], totals[..., 0], totals[..., 1:], survival)

    @cached_property
    def cumulative_matrices(self) -> Array:
        """From the start to each step's end. Year ends are products of the yearly matrices."""
        if self.roots is None:
            return without_round_off(self._year_ends[:, 1:])
        products = self._year_ends[:, :-1, None] @ self._root_powers[:, :, 1:]
        products[:, :, -1] = self._year_ends[:, 1:]
        products = _by_step(products)
        if not self.has_cures:
            self._align_with_curves(products)
        return without_round_off(products)

    def chaining_gap(self) -> Array:
        """The most, by starting grade, that multiplying the steps' matrices misses the curves."""
        d = self.scale.default_index
        year_ends = _running_products(self._root_powers[:, :, -1])
        chained = year_ends[:, :-1, None, :d] @ self._root_powers[:, :, 1:, :, d : d + 1]
        gaps: Array = abs(_by_step(chained[..., 0]) - self.curves.cumulative_pd).max(axis=(0, 1))
        return gaps

    @cached_property
    def _year_ends(self) -> Array:
        return _running_products(self.yearly)

    @cached_property
    def _root_powers(self) -> Array:
        """[scenario][year][0 to steps_a_year][from][to]."""
        roots = self.yearly if self.roots is None else self.roots.values.reshape(self.yearly.shape)
        return np.moveaxis(powers(roots, self.steps_a_year), 0, 2)

    def _shares_of_year(self) -> Array:
        """Each step's share of the year's flow into default and each exit; even, if it has none."""
        d = self.scale.default_index
        leaving = self._root_powers[:, :, :-1, :d, :d] @ self._root_powers[:, :, 1:2, :d, d:]
        flows = self._year_ends[:, :-1, None, :d, :d] @ leaving
        return ratio(flows, flows.sum(axis=2, keepdims=True), otherwise=1 / self.steps_a_year)

    def _align_with_curves(self, products: Array) -> None:
        """Give the products the curves' defaults and exits, keeping the survivors' mix."""
        d, curves = self.scale.default_index, self.curves
        survivors = products[..., :d, :d]
        mix = ratio(survivors, survivors.sum(axis=-1, keepdims=True), otherwise=np.eye(d))
        products[..., :d, :d] = mix * curves.survival[..., None]
        products[..., :d, d] = curves.cumulative_pd
        products[..., :d, d + 1 :] = curves.cumulative_exits


def _running_products(matrices: Array) -> Array:
    """The identity, then the product up to each period."""
    scenarios, periods, size, _ = matrices.shape
    products = np.empty((scenarios, periods + 1, size, size))
    products[:, 0] = np.eye(size)
    for period in range(periods):
        np.matmul(products[:, period], matrices[:, period], out=products[:, period + 1])
    return products


def _by_step(array: Array) -> Array:
    """[scenario][year][step of the year][...] as [scenario][step][...]."""
    scenarios, years, steps, *rest = array.shape
    return array.reshape(scenarios, years * steps, *rest)
