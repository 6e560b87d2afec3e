"""PD curves and matrices by scenario, and weighted over the scenarios."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from models.arrays import Array, chunks, ratio
from models.horizon.chain import Chain
from models.horizon.fused import fused_curves, tabulated
from models.horizon.portfolio import Portfolio
from models.horizon.roots import PD_MET, RootMethod, warn_of_poor_roots
from models.horizon.scenarios import LinearReversion, Reversion, Scenarios, YearlyMatrices
from models.horizon.stressed import PeriodModel, over_period
from models.kernel.layout import CURVES
from models.matrix import YEAR
from models.notices import Notices
from models.scale import Scale
from models.stress.protocol import StressModel, warn_of_severities

Output = Literal[
    "cumulative_pd",
    "marginal_pd",
    "conditional_pd",
    "survival",
    "cumulative_exit",
    "matrices",
    "cumulative_matrices",
]
PD_CURVES: tuple[Output, ...] = ("cumulative_pd", "marginal_pd", "conditional_pd")

_IMMEDIATE = LinearReversion(years=0)

# Each output, from the chain that keeps cures and the one that counts the first default.
_OUTPUTS: dict[str, Callable[[Chain, Chain], Array]] = {
    "cumulative_pd": lambda _, first: first.curves.cumulative_pd,
    "marginal_pd": lambda _, first: first.curves.marginal_pd,
    "conditional_pd": lambda _, first: conditional_pd(
        first.curves.marginal_pd, first.curves.survival
    ),
    "survival": lambda _, first: first.curves.survival,
    "cumulative_exit": lambda _, first: np.minimum(first.curves.cumulative_exits.sum(axis=-1), 1.0),
    "matrices": lambda migration, _: migration.matrices,
    "cumulative_matrices": lambda migration, _: migration.cumulative_matrices,
}


@dataclass
class RootSummary:
    """The worst of the roots that steps under a year took."""

    scale: Scale
    norms: dict[str, float] = field(default_factory=dict)
    chaining_gap: float = 0.0
    """The most that multiplying the steps' matrices misses a cumulative PD."""
    _gap_grade: str = ""
    _no_logarithm: str | None = None

    def add(self, migration: Chain, first_default: Chain) -> None:
        for chain in dict.fromkeys((migration, first_default)):
            if chain.roots is not None:
                self._no_logarithm = self._no_logarithm or chain.roots.no_logarithm
                for name, sizes in chain.roots.norms().items():
                    self.norms[name] = max(self.norms.get(name, 0.0), float(sizes.max()))
        gaps = first_default.chaining_gap()
        if gaps.max() > self.chaining_gap:
            self.chaining_gap = float(gaps.max())
            self._gap_grade = self.scale.performing[gaps.argmax()]

    def warn(self, notices: Notices) -> None:
        warn_of_poor_roots(self.norms["frobenius"], self._no_logarithm, notices)
        if self.chaining_gap > PD_MET:
            notices.add(
                "chaining_gap",
                f"Multiplying the steps' matrices gives cumulative PDs up to "
                f"{self.chaining_gap:.4g} from the curves, for {self._gap_grade}. "
                "Use the curves: they meet the yearly PDs.",
            )


@dataclass(frozen=True)
class Projection:
    by_scenario: dict[str, Array]
    """The outputs asked for, [scenario][step][...]."""
    weighted: dict[str, Array]
    """The PD curves and the other cumulative outputs asked for, [step][...]."""
    portfolio: dict[str, Array] | None
    weighted_portfolio: dict[str, Array] | None
    roots: RootSummary | None


def project(
    model: StressModel,
    scenarios: Scenarios,
    *,
    notices: Notices,
    step_months: int = YEAR,
    reversion: Reversion = _IMMEDIATE,
    include: Collection[Output] = PD_CURVES,
    portfolio: Portfolio | None = None,
    method: RootMethod = "pd_preserving",
) -> Projection:
    """Chain each scenario's years in order, then weight the results: never z or the matrices."""
    yearly = over_period(model, YEAR, method=method, notices=notices)
    warn_of_severities(model, scenarios.given_z, notices)
    yearly_curves_only = step_months == YEAR and portfolio is None and {*include} <= {*CURVES}
    if yearly_curves_only and (large := tabulated(yearly.first_default, scenarios)):
        kept, totals = fused_curves(large, scenarios, reversion, include)
        return Projection(kept, _weighted(totals, include), None, None, None)

    roots = RootSummary(model.base.scale) if step_months < YEAR else None
    weighable = _weighable(include)
    outputs, holdings = _Gathered(scenarios.weights), _Gathered(scenarios.weights)
    for part, migration, first_default in _chains(
        yearly, scenarios, reversion, step_months, method
    ):
        arrays = {
            name: output(migration, first_default)
            for name, output in _OUTPUTS.items()
            if name in include or name in weighable
        }
        outputs.keep(part, {name: arrays[name] for name in include})
        outputs.weigh(part, {name: arrays[name] for name in weighable})
        if portfolio is not None:
            amounts = portfolio.amounts(migration)
            holdings.keep(part, portfolio.rates(amounts))
            holdings.weigh(part, amounts)
        if roots is not None:
            roots.add(migration, first_default)

    weighted = _weighted(outputs.weighted, include)
    if roots is not None:
        roots.warn(notices)
    if portfolio is None:
        return Projection(outputs.kept, weighted, None, None, roots)
    portfolio.warn_of_empty_stages(notices)
    return Projection(
        outputs.kept, weighted, holdings.kept, portfolio.rates(holdings.weighted), roots
    )


def _weighable(include: Collection[Output]) -> list[str]:
    wanted = {"cumulative_pd", "marginal_pd", "survival", *include}
    return [name for name in _OUTPUTS if name in wanted - {"conditional_pd", "matrices"}]


def _weighted(totals: Mapping[str, Array], include: Collection[Output]) -> dict[str, Array]:
    weighted = {name: np.minimum(totals[name], 1.0) for name in _weighable(include)}
    survival = weighted["survival"] if "survival" in include else weighted.pop("survival")
    weighted["conditional_pd"] = conditional_pd(weighted["marginal_pd"], survival)
    return weighted


def conditional_pd(marginal_pd: Array, survival: Array) -> Array:
    """A step's PD given survival to its start, not annualised; zero once nothing survives."""
    opening = np.ones_like(survival)
    opening[..., 1:, :] = survival[..., :-1, :]
    return np.minimum(ratio(marginal_pd, opening), 1.0)


def _chains(
    model: PeriodModel,
    scenarios: Scenarios,
    reversion: Reversion,
    step_months: int,
    method: RootMethod,
) -> Iterator[tuple[slice, Chain, Chain]]:
    """The chains with cures and without, for a few scenarios at a time to bound the memory."""
    base, steps = model.migration.base, YEAR // step_months
    models = [model.migration, model.first_default]
    if steps == 1:  # a root would magnify a table's last digits
        models = [tabulated(each, scenarios) or each for each in models]
    with_cures, without = (YearlyMatrices(each, scenarios, reversion) for each in models)
    count, years = scenarios.z.shape
    for part in chunks(count, numbers_each=years * steps * base.values.size):
        first_default = migration = Chain(without[part], base.scale, steps, method, has_cures=False)
        if model.migration is not model.first_default:
            migration = Chain(with_cures[part], base.scale, steps, method, has_cures=True)
        yield part, migration, first_default


class _Gathered:
    """Arrays that arrive a few scenarios at a time, kept whole or summed by weight."""

    def __init__(self, weights: Array) -> None:
        self._weights = weights / weights.sum()
        self.kept: dict[str, Array] = {}
        self.weighted: dict[str, Array] = {}

    def keep(self, part: slice, arrays: Mapping[str, Array]) -> None:
        for name, array in arrays.items():
            if name not in self.kept:
                self.kept[name] = np.empty((len(self._weights), *array.shape[1:]))
            self.kept[name][part] = array

    def weigh(self, part: slice, arrays: Mapping[str, Array]) -> None:
        for name, array in arrays.items():
            # Every step is summed in the same order, so a curve that never falls still does not.
            weights = self._weights[part].reshape(-1, *[1] * (array.ndim - 1))
            self.weighted[name] = self.weighted.get(name, 0.0) + (weights * array).sum(axis=0)
