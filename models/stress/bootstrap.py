"""Whole periods of a history, each as likely as the next (Sharpe et al. 2023, section 9.2)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from models.arrays import Array
from models.matrix import TransitionMatrix


@dataclass(frozen=True, eq=False)
class BootstrapModel:
    base: TransitionMatrix
    periods: Array
    """[period][from][to], worst first."""

    def matrices(self, z: Array) -> Array:
        count, performing = len(self.periods), self.base.scale.default_index
        drawn = np.minimum(special.ndtr(z) * count, count - 1).astype(np.intp).reshape(len(z), -1)
        matrices: Array = self.periods[drawn[:, 0]]
        matrices[:, :performing] = self.periods[drawn, np.arange(performing)]
        return matrices

    def normal_z(self, native: Array) -> Array:
        return native

    def rebased(self, change: Callable[[TransitionMatrix], TransitionMatrix]) -> "BootstrapModel":
        periods = [change(replace(self.base, values=period)).values for period in self.periods]
        return BootstrapModel(change(self.base), np.array(periods))
