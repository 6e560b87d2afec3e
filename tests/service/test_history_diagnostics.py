"""A history's figures against pandas and scipy, on made-up counts and on the agencies'."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from api_schemas.histories import EXAMPLE_HISTORY
from tests.support.api import warning_codes
from tests.support.data import assert_close, public_data


def made_up():
    """Twelve years, with one grade empty for one of them and another that never defaults."""
    rng = np.random.default_rng(3)
    rows = [[0.9, 0.08, 0.02, 0], [0.1, 0.8, 0.07, 0.03], [0.02, 0.1, 0.68, 0.2]]
    counts = np.array([rng.multinomial(rng.integers(100, 900, 3), rows) for _ in range(12)])
    counts[4, 1] = 0
    history = {"grades": [*"ABCD"], "periods": [*range(12)], "values": counts.tolist()}
    return history | {"unit": "counts"}, counts


def agency(name):
    table = pd.read_csv(public_data(f"histories/{name}.csv"))
    years, grades = table["year"].unique().tolist(), table["to"].unique().tolist()
    values = table["value"].to_numpy().reshape(len(years), -1, len(grades))
    return {"grades": grades, "periods": years, "values": values.tolist()}, values


def sp():
    history, counts = agency("sp_2000_2025_counts")
    return history | {"unit": "counts"}, counts[..., :-1]


def moodys():
    history, shares = agency("moodys_1998_2016")
    issuers = pd.read_csv(public_data("histories/moodys_1998_2016_issuers.csv"))["issuers"]
    obligors = issuers.to_numpy().reshape(shares.shape[:2])
    counts = shares / shares.sum(axis=2, keepdims=True) * obligors[..., None]
    return history | {"obligors": obligors.tolist(), "repair": "proportional"}, counts


def assert_same(found, expected):
    np.testing.assert_allclose(np.array(found, dtype=float), expected, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("source", [made_up, sp, moodys])
def test_moments_correlations_and_homogeneity(api, source):
    history, counts = source()
    answer = api.answer("/v1/diagnostics", history=history)
    found, totals = answer["history"], counts.sum(axis=2)
    up, down, default = (
        pd.DataFrame(part) / totals
        for part in (
            np.tril(counts, -1).sum(axis=2),
            np.triu(counts[..., :-1], 1).sum(axis=2),
            counts[..., -1],
        )
    )
    for name, series in {"upgrades": up, "downgrades": down, "defaults": default}.items():
        varies = series.std() > 0
        expected = [series.mean(), series.std()]
        expected += [(series * 1e4).skew().where(varies), (series * 1e4).kurt().where(varies)]
        assert_same([*found["moments"][name].values()], expected)
        assert_same(found["migration"][name], series)

    direction, rate = up - down - default, up + down + default
    for name, series in {
        "total_migration_direction": direction,
        "normalized_total_migration_direction": (direction / rate).mask(rate == 0, 0),
        "total_migration_rate": rate,
    }.items():
        assert_same(found["correlations"][name]["between_grades"], series.corr())
        with_defaults = np.diag(pd.concat([series, default], axis=1).corr(), len(series.columns))
        assert_same(found["correlations"][name]["with_defaults"], with_defaults)

    tables = [rows[rows.any(axis=1)][:, rows.any(axis=0)] for rows in counts.transpose(1, 0, 2)]
    tests = np.array([stats.chi2_contingency(table, correction=False)[:3] for table in tables])
    test = found["homogeneity"]
    assert_same([test["statistic"], test["p_value"], test["degrees_of_freedom"]], tests.T)
    statistic, _, freedom = tests.sum(axis=0)
    assert_same([*test["total"].values()], [statistic, freedom, stats.chi2.sf(statistic, freedom)])

    assert_same(answer["migration"]["defaults"], counts[..., -1].sum(axis=0) / totals.sum(axis=0))
    assert_same(answer["ecb"]["obligors"], totals.sum(axis=0))


def test_a_calibration_brings_its_history(api):
    api.answer("/v1/calibrations", name="diagnosed", method="bootstrap", history=EXAMPLE_HISTORY)
    stored = api.answer("/v1/diagnostics", calibration="diagnosed")
    inline = api.answer("/v1/diagnostics", history=EXAMPLE_HISTORY)
    assert stored.pop("provenance")["references"] == {"calibration": "diagnosed@1"}
    assert (stored["history"], stored["ecb"]) == (inline["history"], inline["ecb"])
    assert_close(stored["history"]["inertia"][:2], [0.915 + 0.805, 0.904 + 0.808], 1e-15)


def test_one_period_without_obligors(api):
    history = {"grades": ["A", "D"], "periods": [2020], "values": [[[0.9, 0.1]]]}
    answer = api.answer("/v1/diagnostics", history=history)
    figures = answer["history"]
    assert [*figures["moments"]["defaults"].values()] == [[0.1], [None], [None], [None]]
    assert (figures["homogeneity"], answer["ecb"]) == (None, None)
    assert warning_codes(answer) == {"no_obligors"}


def test_round_off_is_no_variation_and_thin_counts_are_flagged(api):
    history = {"grades": ["A", "D"], "periods": [*range(7)], "unit": "counts"}
    history["values"] = [[[9 * size, size]] for size in (0.1, 0.3, 0.7, 1.1, 1.3, 1.7, 2.3)]
    answer = api.answer("/v1/diagnostics", history=history)
    assert answer["history"]["moments"]["defaults"]["skewness"] == [None]
    assert answer["history"]["correlations"]["total_migration_rate"]["with_defaults"] == [None]
    assert warning_codes(answer) == {"few_expected_counts"}
