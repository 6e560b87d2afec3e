"""The laws that the factors can follow. Each is symmetric about zero, in its standard form."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from models.arrays import Array
from models.errors import InvalidInputError


class Link(Protocol):
    @property
    def deviation(self) -> float:
        """The standard deviation."""

    def cdf(self, x: Array) -> Array: ...

    def density(self, x: Array) -> Array: ...

    def quantile(self, probability: Array) -> Array: ...


@dataclass(frozen=True)
class Probit:
    deviation = 1.0

    def cdf(self, x: Array) -> Array:
        return special.ndtr(x)

    def density(self, x: Array) -> Array:
        return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)

    def quantile(self, probability: Array) -> Array:
        return special.ndtri(probability)


@dataclass(frozen=True)
class Logit:
    deviation = math.pi / math.sqrt(3)

    def cdf(self, x: Array) -> Array:
        return special.expit(x)

    def density(self, x: Array) -> Array:
        tail = special.expit(-abs(x))
        return tail * (1 - tail)

    def quantile(self, probability: Array) -> Array:
        return special.logit(probability)


@dataclass(frozen=True)
class StudentT:
    df: float
    """Degrees of freedom: above 2, so that a correlation exists."""

    def __post_init__(self) -> None:
        if not 2 < self.df < math.inf:
            raise InvalidInputError("invalid_df", f'"df" must be above 2, not {self.df}.')

    @property
    def deviation(self) -> float:
        return math.sqrt(self.df / (self.df - 2))

    def cdf(self, x: Array) -> Array:
        return np.asarray(special.stdtr(self.df, x), dtype=np.float64)

    def density(self, x: Array) -> Array:
        peak = float(special.poch(self.df / 2, 0.5)) / math.sqrt(self.df * math.pi)
        return peak * np.exp(-(self.df + 1) / 2 * np.log1p(x * x / self.df))

    def quantile(self, probability: Array) -> Array:
        """By the incomplete beta function, as scipy's stdtrit is wrong in the far tail."""
        both_tails = 2 * np.minimum(probability, 1 - probability)
        inner = special.betaincinv(self.df / 2, 0.5, both_tails)  # df / (df + t^2)
        outer = special.betainccinv(0.5, self.df / 2, both_tails)  # t^2 / (df + t^2)
        with np.errstate(divide="ignore"):
            distance: Array = np.sqrt(self.df * outer) / np.sqrt(inner)
        return np.copysign(distance, probability - 0.5)


def convert(x: Array, source: Link, target: Link) -> Array:
    """The values of one law that are as likely as `x` is under another, by the nearer tail."""
    if source == target:
        return x
    return np.copysign(target.quantile(source.cdf(-abs(x))), x)
