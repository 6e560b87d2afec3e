"""Default curves for tests and benchmarks, worked out without the code under test."""

import csv

import numpy as np

from tests.support.data import public_data

FIT, BANDS, ROBUST = (f"/v1/estimates/{name}" for name in ("default-curves", "bands", "robust"))


def known_matrix(grades):
    """An ordered matrix with this many performing grades, square."""
    distance = abs(np.subtract.outer(range(grades), range(grades)))
    moves = np.where(distance > 0, 0.04 * 0.4 ** (distance - 1.0), 0.0)
    pd = np.geomspace(1e-3, 0.1, grades)
    rows = np.column_stack([moves + np.diag(1 - moves.sum(axis=1) - pd), pd])
    return np.vstack([rows, np.eye(grades + 1)[-1]])


def powers_pd(matrix, periods):
    """Cumulative PDs [from][period]."""
    powers = [np.linalg.matrix_power(np.array(matrix), k) for k in range(1, periods + 1)]
    return np.array([power[:-1, -1] for power in powers]).T


def noisy_pd(grades, periods):
    """Rising curves that no single matrix gives."""
    steps = np.diff(powers_pd(known_matrix(grades), periods), prepend=0)
    return (steps * np.random.default_rng(0).uniform(0.7, 1.2, steps.shape)).cumsum(axis=1)


def curves(pd, **fields):
    grades = [f"G{number}" for number in range(1, len(pd) + 1)]
    return {"grades": grades, "cumulative_pd": np.asarray(pd).tolist(), **fields}


def as_matrix(values):
    return {"grades": [*curves(values[:-1])["grades"], "D"], "values": np.asarray(values).tolist()}


def sp_curves():
    with public_data("curves/sp_global_1981_2024_percent.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    pd = [[float(cell) for cell in row[1:]] for row in rows]
    return {"grades": [row[0] for row in rows], "cumulative_pd": pd, "unit": "percent"}


def misses(matrices, pd):
    """P(k) C(k - 1) - C(k) as [period][from], for one matrix or one a period."""
    pd = np.asarray(pd)
    matrices = np.broadcast_to(matrices, (pd.shape[1], len(pd) + 1, len(pd) + 1))
    before = [np.zeros(len(pd)), *pd.T[:-1]]
    steps = zip(matrices, before, pd.T, strict=True)
    return np.array([(matrix @ [*last, 1])[:-1] - now for matrix, last, now in steps])


def values_of(matrices):
    return np.array([matrix["values"] for matrix in matrices])


def assert_ordered(matrix):
    rows = np.array(matrix)[:-1]
    assert (np.diff(rows[:, -1]) > -1e-8).all()
    for lines in (rows[:, :-1], rows[:, :-1].T):
        for diagonal, line in enumerate(lines):
            assert (np.diff(line[: diagonal + 1]) > -1e-8).all()
            assert (np.diff(line[diagonal:]) < 1e-8).all()


def assert_usable(api, name, matrix):
    """It is stored as it stands, and stressed."""
    stored = api.answer("/v1/matrices", name=name, matrix=matrix)
    np.testing.assert_allclose(stored["matrix"]["values"], matrix["values"], rtol=0, atol=1e-15)
    stress = {"model": {"rho": 0.1}, "z": [-2, 2], "months": matrix["months"]}
    bad, good = np.array(api.answer("/v1/stress", stress, matrix=stored["ref"])["pd"])
    assert bad.sum() > good.sum()
