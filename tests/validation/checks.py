"""One expected table or figure beside ours, as a row of the validation page."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

_SLACK = 0.05
"""Of a tolerance: what may differ between machines before a row counts as stale."""


@dataclass(frozen=True)
class Cell:
    name: str
    expected: float
    ours: float
    tolerance: float

    @property
    def gap(self):
        return abs(self.ours - self.expected)

    @property
    def share(self):
        return self.gap / self.tolerance


@dataclass(frozen=True)
class Check:
    source: str
    subject: str
    cells: list[Cell]

    @property
    def worst(self):
        return max(self.cells, key=lambda cell: cell.share)

    def row(self):
        return f"| {' | '.join(self._columns(self.worst))} |"

    def is_shown_by(self, row):
        """Whether the row is this check's, but for last digits and the choice between ties."""
        *words, ours, gap, tolerance = row.strip("| ").split(" | ")
        for cell in self.cells:
            own = self._columns(cell)
            if [*words, tolerance] == [*own[:4], own[6]]:
                apart = max(abs(float(ours) - cell.ours), abs(float(gap) - cell.gap))
                return max(apart / cell.tolerance, self.worst.share - cell.share) <= _SLACK
        return False

    def _columns(self, cell):
        places = math.ceil(-math.log10(2 * _SLACK * cell.tolerance) + 0.5)
        found = (f"{figure:z.{places}f}" for figure in (cell.ours, cell.gap))
        expected, tolerance = _plain(cell.expected, 8), _plain(cell.tolerance, 2)
        return [self.source, self.subject, cell.name, expected, *found, tolerance]


def check(source, subject, ours, expected, tolerance=0.0, *axes, relative=0.0):
    """`axes` name the rows, and the columns if there are any."""
    ours, expected = np.array(ours, dtype=float), np.array(expected, dtype=float)
    assert ours.shape == expected.shape, f"{source}, {subject}"
    assert np.isfinite(ours).all(), f"{source}, {subject}"
    tolerances = tolerance + relative * abs(expected)
    used = (list(names)[:count] for names, count in zip(axes, ours.shape, strict=True))
    names = [", ".join(place) or "\N{EN DASH}" for place in product(*used)]
    figures = (np.ravel(array).tolist() for array in (expected, ours, tolerances))
    return Check(source, subject, [Cell(*cell) for cell in zip(names, *figures, strict=True)])


def _plain(figure, digits):
    return np.format_float_positional(figure, digits, fractional=False, trim="-")
