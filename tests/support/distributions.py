"""Requests for the models of whole distributions, and histories with a known shape."""

import uuid

import numpy as np

from tests.support.data import reference
from tests.support.histories import history_of, probit_rows

SHARPE = reference("sharpe")
PUBLISHED = SHARPE["two_parameter"]
PAPER = {
    "method": "two_parameter",
    "matrix": "sp-1981-2018",
    "moments": {name: PUBLISHED["moments_table_6"][name] for name in ("inertia", "optimism")},
    "copula": {"correlation": PUBLISHED["copula_correlation"]},
    "mode": "absolute",
}
METHODS = {
    "two_parameter": {"method": "two_parameter", "draws": 4000},
    "kmeans": {"method": "kmeans", "clusters": 4},
    "bootstrap": {"method": "bootstrap"},
}


def two_factor_rows(count=20, seed=3):
    """[period][from][to]: one factor moves rows up or down, and another calms them all."""
    rng = np.random.default_rng(seed)
    calm = rng.uniform(0, 0.4, (count, 1, 1))
    return (1 - calm) * probit_rows(rng.standard_normal(count), 0.08) + calm * np.eye(3, 4)


ROWS = two_factor_rows()
HISTORY = history_of(ROWS)
WORST_FIRST = ROWS[np.argsort(-ROWS[:, :, -1].sum(axis=1))]


def named(body, **fields):
    return {"name": f"test-{uuid.uuid4().hex}", **body, **fields}


def calibrated(api, body, **fields):
    return api.answer("/v1/calibrations", named(body, **fields))


def refused(api, body, **fields):
    return api.refusal("/v1/calibrations", named(body, **fields))


def stressed(api, calibration, **fields):
    return api.answer("/v1/stress", calibration=calibration["ref"], **fields)


def rows_at(api, calibration, **fields):
    """[n][performing][to]."""
    answer = stressed(api, calibration, **fields)
    return np.array(answer["matrices"])[:, : len(answer["from_grades"])]


def square(rows):
    return np.vstack([rows, np.eye(len(rows[0]))[len(rows) :]])
