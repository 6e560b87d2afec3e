import numpy as np
import pytest

from models.errors import RatingShiftError
from models.matrix import TransitionMatrix
from models.notices import Notices
from models.preparation.building import build_matrix
from models.preparation.inertia_optimism import inertia, optimism, with_inertia_optimism
from models.scale import Scale
from tests.support.data import assert_close, reference

SHARPE = reference("sharpe")
PUBLISHED = SHARPE["two_parameter"]
SP = build_matrix(SHARPE["grades"], SHARPE["sp_1981_2018_table_1"], notices=Notices())
EXPOSURES = np.array([1.0, 5, 20, 40, 10, 3, 0])


def matrix(rows, exits=()):
    scale = Scale(tuple("ABCEFG"[: len(rows)]), "D", exits)
    values = np.eye(len(scale.grades))
    values[: len(rows)] = rows
    return TransitionMatrix(scale, values)


def moved(base, **targets):
    return with_inertia_optimism(base, notices=Notices(), **targets).values


def test_the_measures_of_table_1():
    assert_close(inertia(SP.values, SP.scale), PUBLISHED["inertia_of_table_1"], 0.005)
    assert_close(optimism(SP.values, SP.scale), PUBLISHED["optimism_of_table_1"], 0.0005)


def test_table_12():
    table = PUBLISHED["table_12"]
    found = moved(SP, inertia=table["inertia"], optimism=table["optimism"], mode="absolute")
    assert_close(found[:7], table["values"], 0.005)


def test_only_relative_mode_returns_the_base():
    assert_close(moved(SP), SP.values, 1e-14)
    assert_close(moved(SP, mode="absolute")[1, 0], 0.037, 0.0005)


@pytest.mark.parametrize("mode", ["relative", "absolute"])
@pytest.mark.parametrize("exposures", [None, EXPOSURES])
@pytest.mark.parametrize("targets", [(4.3, 0.05), (6.2, 3.0), (0.0, 0.0), (5.0, 1e6)])
def test_the_given_values_are_reached(mode, exposures, targets):
    found = moved(SP, inertia=targets[0], optimism=targets[1], mode=mode, exposures=exposures)
    measures = [measure(found, SP.scale, exposures=exposures) for measure in (inertia, optimism)]
    assert measures == pytest.approx(targets, rel=1e-10)


def test_relative_mode_multiplies_every_ratio_by_one_factor():
    def ratios(values):
        return np.tril(values, -1).sum(axis=1)[1:7] / np.triu(values, 1).sum(axis=1)[1:7]

    factors = ratios(moved(SP, inertia=5.0, optimism=0.2)) / ratios(SP.values)
    assert_close(factors, factors[0], 1e-12)


def test_a_year_without_inner_defaults_is_weighed_by_the_average():
    best, worst = [0.9, 0.1, 0, 0, 0], [0, 0, 0.1, 0.6, 0.3]
    year = matrix([best, [0.1, 0.8, 0.1, 0, 0], [0, 0.3, 0.6, 0.1, 0], worst])
    average = matrix([best, [0.1, 0.8, 0.09, 0, 0.01], [0, 0.1, 0.8, 0.07, 0.03], worst])
    found = optimism(np.stack([year.values, average.values]), year.scale, average=average)
    assert_close(found, [(1 * 1 + 3 * 3) / 4, 1], 1e-12)
    assert_close(optimism(year.values, year.scale), (1 + 3) / 2, 1e-12)


def test_exits_stay_and_the_measures_are_given_no_exit():
    base = matrix([[0.72, 0.064, 0.016, 0.2], [0.05, 0.4, 0.05, 0.5]], exits=("Paid",))
    assert_close(inertia(base.values, base.scale), 1.7, 1e-12)
    found = moved(base, inertia=0.85, optimism=0.5)
    assert_close(found[:2], [[0.36, 0.352, 0.088, 0.2], [0.1, 0.2, 0.2, 0.5]], 1e-12)


def test_a_grade_that_never_moves_is_left_alone():
    found = moved(matrix([[1, 0, 0], [0.1, 0.8, 0.1]]), inertia=1.4)
    assert_close(found[:2], [[1, 0, 0], [0.3, 0.4, 0.3]], 1e-12)


@pytest.mark.parametrize(
    ("base", "targets", "code"),
    [
        (SP, {"inertia": 6.36}, "inertia_above_ceiling"),
        (SP, {"inertia": -0.1}, "inertia_below_floor"),
        (SP, {"optimism": 1e308}, "invalid_optimism"),
        (SP, {"exposures": np.zeros(7)}, "invalid_exposures"),
        (matrix([[0.99, 0.01]]), {"optimism": 0.5}, "no_optimism"),
    ],
)
def test_what_cannot_be_reached_is_refused(base, targets, code):
    with pytest.raises(RatingShiftError) as error:
        moved(base, **targets)
    assert error.value.code == code
