"""What every stress model answers. Horizons and projections need nothing more."""

from collections.abc import Callable
from typing import Protocol

from models.arrays import Array
from models.matrix import TransitionMatrix


class StressModel(Protocol):
    @property
    def base(self) -> TransitionMatrix:
        """The through-the-cycle matrix. Stressed matrices share its scale and period."""

    def matrices(self, z: Array) -> Array:
        """The matrices [n][from][to] at severities [n], or at one for each row [n][performing]."""

    def normal_z(self, native: Array) -> Array:
        """Values of the model's own factor, on the standard normal scale."""

    def rebased(self, change: Callable[[TransitionMatrix], TransitionMatrix]) -> "StressModel":
        """The same model, with `change` applied to the matrices that it is built on."""
