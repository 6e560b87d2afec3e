"""`make_monotone` against closed forms, and against a general solver."""

import numpy as np
import pytest
from scipy import optimize

from tests.support.api import warning_codes
from tests.support.data import THREE_STATES, assert_close, assert_valid

ALL = ["pd", "row", "column", "stochastic"]


def made_monotone(api, matrix, properties):
    step = {"op": "make_monotone", "properties": properties}
    return api.answer("/v1/transforms", matrix=matrix, steps=[step])


def margins(rows, properties):
    """Cipra's inequalities, each as a quantity that must not be negative."""
    size = len(rows)
    lines = {"row": rows[:, :size], "column": rows[:, :size].T}
    found = [rows.ravel()]
    for name in lines.keys() & properties:
        for place, line in enumerate(lines[name]):
            found += [np.diff(line[: place + 1]), -np.diff(line[place:])]
    if "pd" in properties:
        found.append(np.diff(rows[:, size]))
    if "stochastic" in properties:
        found += [np.diff(rows[:, first:].sum(axis=1)) for first in range(1, size + 1)]
    return np.concatenate(found)


def test_a_monotone_matrix_is_unchanged(api):
    answer = made_monotone(api, THREE_STATES, ALL)
    assert (answer["matrix"]["values"], answer["warnings"]) == (THREE_STATES["values"], [])


def test_row_monotony_pools_the_offending_cells_and_nothing_else(api):
    values = [[0.9, 0.02, 0.08, 0], [0.1, 0.8, 0.07, 0.03], [0, 0.1, 0.7, 0.2]]
    answer = made_monotone(api, {"grades": ["A", "B", "C", "D"], "values": values}, ["row"])
    found = answer["matrix"]["values"]
    assert_close(found[0], [0.9, 0.05, 0.05, 0], 1e-15)
    assert (found[0][3], found[1:3], answer["warnings"]) == (0, values[1:], [])


def test_crossed_pds_meet_halfway(api):
    matrix = {"grades": ["A", "B", "D"], "values": [[0.8, 0.1, 0.1], [0.2, 0.74, 0.06]]}
    answer = made_monotone(api, matrix, ["pd"])
    assert_close(answer["matrix"]["values"][:2], [[0.81, 0.11, 0.08], [0.19, 0.73, 0.08]], 1e-15)
    assert "pds_changed" in warning_codes(answer)


@pytest.mark.parametrize("properties", [*([name] for name in ALL), ALL], ids="+".join)
@pytest.mark.parametrize("seed", range(3))
def test_no_valid_matrix_is_nearer(api, properties, seed):
    rows = np.random.default_rng(seed).dirichlet(np.full(5, 0.4), size=4)
    matrix = {"grades": ["1", "2", "3", "4", "D"], "values": rows.tolist()}
    found = np.array(made_monotone(api, matrix, properties)["matrix"]["values"])[:4]
    assert_valid(found)
    assert margins(found, properties).min() > -1e-12
    nearest = optimize.minimize(
        lambda x: ((x - rows.ravel()) ** 2).sum(),
        np.eye(4, 5).ravel(),
        jac=lambda x: 2 * (x - rows.ravel()),
        method="SLSQP",
        constraints=[
            {"type": "eq", "fun": lambda x: x.reshape(4, 5).sum(axis=1) - 1},
            {"type": "ineq", "fun": lambda x: margins(x.reshape(4, 5), properties)},
        ],
        tol=1e-14,
    )
    assert_close(found.ravel(), nearest.x, 1e-6)


def test_the_result_passes_diagnostics_and_keeps_its_exits(api):
    with_exit = {
        "grades": ["A", "B", "C", "D", "Paid"],
        "values": [[0.3, 0.05, 0.1, 0.05, 0.5], [0.1, 0.8, 0.07, 0.03, 0], [0, 0, 0, 0, 1]],
        "exit_grades": ["Paid"],
    }
    for matrix in ("moodys-1920-2011", "moodys-1932", with_exit):
        result = made_monotone(api, matrix, ALL)["matrix"]
        checks = api.answer("/v1/diagnostics", matrix=result)["monotony"]
        assert [checks[name]["holds"] for name in ALL] == [True] * 4
    assert [row[-1] for row in result["values"]] == [0.5, 0, 1, 0, 1]
