"""What holds for any matrix, model and z."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.support.data import assert_close, assert_valid

LINKS = [
    {"link": "probit"},
    {"link": "logit"},
    {"link": "student_t", "df": 3},
    {"link": "student_t", "df": 10},
    {"link": "probit", "factor_link": "student_t", "factor_df": 5},
]
ROOT_METHODS = ["pd_preserving", "closest", "qom", "qog", "weighted", "diagonal", "jlt"]


@st.composite
def matrices(draw):
    """Counts with zeros, tiny cells, sure defaults, exits and cures among them."""
    performing, exits, cures = draw(st.integers(1, 5)), draw(st.integers(0, 1)), draw(st.booleans())
    width = performing + 1 + exits
    cell = st.sampled_from([0, 0, 1e-9, 1]) | st.integers(0, 100)
    values = []
    for row in range(performing + cures):
        values.append(draw(st.lists(cell, min_size=width, max_size=width)))
        values[row][row] += draw(st.sampled_from([0, 1, 500, 5000])) or not any(values[row])
    return {
        "grades": [*(f"g{n}" for n in range(performing)), "default", *["paid"] * exits],
        "values": values,
        "unit": "counts",
        "exit_grades": ["paid"] * exits,
        "cures": "keep" if cures else None,
    }


def models(links=LINKS, largest_rho=0.99):
    rho = st.floats(0, largest_rho)
    return st.builds(lambda link, rho: link | {"rho": rho}, st.sampled_from(links), rho)


severities = st.floats(-8, 8)


@given(matrices(), models(), severities, st.integers(1, 40), st.sampled_from(ROOT_METHODS))
@settings(max_examples=150)
def test_results_are_valid_matrices(api, matrix, model, z, months, method):
    body = {"matrix": matrix, "model": model, "z": z, "months": months, "root_method": method}
    answer = api.post("/v1/stress", json=body).json()
    if "code" in answer:
        assert (answer["code"], method in ROOT_METHODS[3:]) == ("no_generator", True)
    else:
        assert_valid(answer["matrices"])


@given(matrices(), models(), st.lists(severities, min_size=2, max_size=10))
def test_a_worse_z_never_lowers_a_pd(api, matrix, model, z):
    answer = api.answer("/v1/stress", matrix=matrix, model=model, z=sorted(z, reverse=True))
    assert (np.diff(answer["pd"], axis=0) >= 0).all()


@pytest.mark.parametrize("link", LINKS)
@given(data=st.data())
@settings(max_examples=10)
def test_the_average_over_z_is_the_input(api, link, data):
    matrix, model = data.draw(matrices()), data.draw(models([link], largest_rho=0.6))
    z = np.linspace(-9, 9, 3601)
    answer = api.answer("/v1/stress", matrix=matrix, model=model, z=z.tolist())
    average = np.average(answer["matrices"], weights=stats.norm.pdf(z), axis=0)
    counts = np.array(matrix["values"])
    assert_close(average[: len(counts)], counts / counts.sum(axis=1, keepdims=True), 1e-9)


@given(
    matrices(),
    models(),
    st.lists(st.lists(severities, max_size=3), min_size=1, max_size=2),
    st.sampled_from([1, 3, 6]),
    st.sampled_from([{"kind": "linear", "years": 1}, {"kind": "ar1", "phi": 0.5}]),
)
def test_monthly_curves_meet_the_annual_ones_and_never_fall(
    api, matrix, model, paths, step, reversion
):
    body = {"matrix": matrix, "model": model, "z_paths": paths, "years": 3, "reversion": reversion}
    annual = api.answer("/v1/projections", body)
    include = ["cumulative_pd", "matrices", "cumulative_matrices"]
    stepped = api.answer("/v1/projections", body, step_months=step, include=include)
    curves = np.array(stepped["cumulative_pd"])
    assert_close(curves[:, 12 // step - 1 :: 12 // step], annual["cumulative_pd"], 1e-12)
    assert (np.diff(curves, axis=1) >= 0).all()
    assert (np.diff(stepped["weighted"]["cumulative_pd"], axis=0) >= 0).all()
    assert_valid(stepped["matrices"])
    assert_valid(stepped["cumulative_matrices"])
