import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.stats import diagnostic
from statsmodels.stats.outliers_influence import variance_inflation_factor
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen

from tests.support.api import warning_codes
from tests.support.data import assert_close, reference
from tests.support.histories import (
    MATRIX,
    history_of,
    moodys_history,
    probit_rows,
    public_rows,
    us_macro,
)

_RNG = np.random.default_rng(7)
YEARS = list(range(1960, 2020))
GDP, SPREAD = _RNG.normal(2, 2, 60), _RNG.normal(150, 40, 60)
Z = 0.3 * (GDP - 2) - 0.015 * (np.roll(SPREAD, 1) - 150) + _RNG.normal(0, 0.5, 60)


@pytest.fixture(scope="module", autouse=True)
def _under(api):
    api.answer("/v1/calibrations", name="under", method="given", matrix=MATRIX, model={"rho": 0.1})


def request(series=None, z=Z, periods=YEARS, **fields):
    series = {"gdp": GDP, "spread": SPREAD} if series is None else series
    count = len(periods)
    macro = {
        "periods": periods,
        "series": {k: np.asarray(v, float)[:count].tolist() for k, v in series.items()},
    }
    given = None if z is None else z[:count].tolist()
    return {
        "name": "macro",
        "method": "macro",
        "calibration": "under",
        "macro": macro,
        "z": given,
    } | fields


def fit(api, *args, **fields):
    return api.answer("/v1/calibrations", request(*args, **fields))["fit"]


def test_moodys_history_reaches_pd_curves_under_the_federal_reserves_scenarios(api):
    expected, names = reference("public_data")["macro"], ["gdp_growth", "bbb_spread"]
    base = api.answer("/v1/calibrations", name="moodys", method="belkin", history=moodys_history())
    signs = {"gdp_growth": 1, "bbb_spread": -1}
    body = request(z=None, calibration="moodys", macro=us_macro(*names), expected_signs=signs)
    link = api.answer("/v1/calibrations", body, name="moodys-macro")
    found = link["fit"]["coefficients"] | {"r_squared": link["fit"]["r_squared"]}
    assert found == pytest.approx({k: v for k, v in expected.items() if k != "note"}, abs=0.005)
    (against,) = (w["message"] for w in link["warnings"] if w["code"] == "unexpected_sign")
    assert against.startswith("gdp_growth")

    rows, weights = public_rows("macro/fed_scenarios_annual.csv"), [0.8, 0.2]
    paths = [
        {name: [float(row[name]) for row in rows if row["scenario"] == scenario] for name in names}
        for scenario in ("2022 baseline", "2022 severely adverse")
    ]
    scenarios = [{"weight": w, "macro": path} for w, path in zip(weights, paths, strict=True)]
    answer = api.answer("/v1/projections", calibration="moodys-macro", scenarios=scenarios, years=3)

    average, rho = np.array(base["matrix"]["values"])[:-1], base["model"]["rho"]
    nodes, masses = np.polynomial.hermite_e.hermegauss(40)
    residuals, curves = link["fit"]["residual_deviation"] * nodes, []
    for path in paths:
        product = np.eye(len(average) + 1)
        for mean in found["intercept"] + sum(found[name] * np.array(path[name]) for name in names):
            year = np.average(probit_rows(mean + residuals, rho, average), axis=0, weights=masses)
            product = product @ np.vstack([year, np.eye(len(product))[-1]])
            curves.append(product[:-1, -1])
    baseline, adverse = np.reshape(curves, (2, 3, -1))
    assert_close(answer["cumulative_pd"], [baseline, adverse], 1e-8)
    assert_close(answer["weighted"]["cumulative_pd"], 0.8 * baseline + 0.2 * adverse, 1e-8)
    assert (adverse[-1] > baseline[-1]).all()
    assert {"unexpected_sign", "macro_out_of_range"} <= warning_codes(answer)


def test_a_regression_with_lags_is_least_squares_with_the_usual_tests(api):
    found = fit(api, lags={"spread": [1]}, holdout=10)
    design = sm.add_constant(np.column_stack([GDP[1:], SPREAD[:-1]]))
    ols, tests = sm.OLS(Z[1:], design).fit(), found["tests"]
    assert list(found["coefficients"]) == ["intercept", "gdp", "spread_lag1"]
    for name, values in {
        "coefficients": ols.params,
        "standard_errors": ols.bse,
        "p_values": ols.pvalues,
    }.items():
        assert_close(list(found[name].values()), values, 1e-10)
    assert (abs(ols.params - [1.65, 0.3, -0.015]) < 2.5 * ols.bse).all()
    assert_close(found["adjusted_r_squared"], ols.rsquared_adj, 1e-12)
    assert_close(found["residual_deviation"] ** 2, ols.scale, 1e-12)
    assert_close(list(tests["f"].values()), [ols.fvalue, ols.f_pvalue], 1e-9)
    assert_close(
        list(tests["breusch_pagan"].values()),
        diagnostic.het_breuschpagan(ols.resid, design)[:2],
        1e-9,
    )
    auxiliary = sm.OLS(ols.resid, np.column_stack([design, [0, *ols.resid[:-1]]])).fit()
    assert_close(tests["breusch_godfrey"]["statistic"], 59 * auxiliary.rsquared, 1e-9)
    unit_root = sm.OLS(np.diff(Z[1:]), sm.add_constant(Z[1:-1])).fit()
    assert_close(tests["dickey_fuller"]["z"]["statistic"], unit_root.tvalues[1], 1e-9)
    assert_close(tests["variance_inflation"]["gdp"], variance_inflation_factor(design, 1), 1e-9)
    missed = Z[-10:] - sm.OLS(Z[1:-10], design[:-10]).fit().predict(design[-10:])
    assert_close(found["out_of_sample"]["rmse"], np.sqrt(np.mean(missed**2)), 1e-10)


def test_a_number_of_lags_takes_the_current_year_too(api):
    assert list(fit(api, {"gdp": GDP}, lags=2)["terms"]) == ["gdp", "gdp_lag1", "gdp_lag2"]


def given_the_others(levels, order, forecasts, covariance):
    """E[z | the period's other series], from a system's forecasts and its shocks' covariance."""
    surprises = levels[order:, 1:] - forecasts[:, 1:]
    return forecasts[:, 0] + surprises @ np.linalg.solve(covariance[1:, 1:], covariance[1:, 0])


def test_a_var_gives_z_given_the_years_other_series(api):
    levels = np.column_stack([Z, GDP, SPREAD])
    found, var = fit(api, kind="var", lags=2), sm.tsa.VAR(levels).fit(2)
    assert_close(
        found["fitted_z"], given_the_others(levels, 2, var.fittedvalues, var.sigma_u), 1e-9
    )
    assert_close(found["tests"]["largest_root"], 1 / abs(var.roots).min(), 1e-9)
    assert found["tests"]["granger"]["p_value"] < 0.001


@pytest.mark.parametrize("order", [1, 2])
def test_a_vec_finds_the_long_run_relation(api, order):
    rng = np.random.default_rng(2)
    output = 100 + rng.normal(0.5, 1, 60).cumsum()
    z = 0.5 * np.diff(output, prepend=100) + rng.normal(0, 0.5, 60)
    found, levels = (
        fit(api, {"output": output}, z, kind="vec", lags=order),
        np.column_stack([z, output]),
    )
    vec = VECM(levels, k_ar_diff=order - 1, coint_rank=1, deterministic="co").fit()
    assert found["rank"] == found["tests"]["johansen"]["rank"] == 1
    assert_close(
        found["fitted_z"], given_the_others(levels, order, vec.fittedvalues, vec.sigma_u), 1e-7
    )
    assert_close(found["coefficients"]["output"], 0.5, 0.15)
    if order > 1:
        trace = coint_johansen(levels, 0, order - 1).lr1
        assert_close(found["tests"]["johansen"]["statistics"], trace, 1e-8)


def test_z_comes_from_the_calibration_and_is_matched_by_period(api):
    history = history_of(probit_rows(Z[30:], 0.1), first=1990)
    z = api.answer("/v1/calibrations", name="z", method="belkin", history=history)["fit"]["z"]
    found = fit(api, {"spread": SPREAD}, None, calibration="z", lags=[1])
    assert found["fitted_periods"] == [str(year) for year in YEARS[30:]]
    assert_close(list(found["coefficients"].values())[::-1], np.polyfit(SPREAD[29:-1], z, 1), 1e-10)
    shorter = api.answer("/v1/calibrations", request(z=None, periods=YEARS[:50], calibration="z"))
    assert "periods_mismatch" in warning_codes(shorter)
    apart = request(z=None, periods=YEARS[:20], calibration="z")
    assert api.refusal("/v1/calibrations", apart)["code"] == "periods_mismatch"
    assert api.refusal("/v1/calibrations", request(calibration="macro"))["code"] == "already_linked"


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (request(expected_signs={"gdp": "negative"}), "unexpected_sign"),
        (request({"noise": GDP[::-1]}), "weak_link"),
        (request(periods=YEARS[:6]), "few_periods"),
        (request(periods=YEARS[:6]), "no_out_of_sample"),
        (request(z=np.sort(Z)), "residuals_correlated"),
        (request(z=Z / 2), "z_variance_low"),
        (request({"gdp": GDP, "gnp": GDP + SPREAD / 1000}), "collinear_series"),
        (request({"prices": 1.1 ** np.arange(60) + GDP}, kind="var"), "macro_link_unstable"),
        (request(kind="vec"), "rank_doubtful"),
    ],
)
def test_doubts_are_warned_of(api, body, code):
    assert code in warning_codes(api.answer("/v1/calibrations", body))


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (request(z=None), "no_z_series"),
        (request(periods=YEARS[:5]), "too_few_periods"),
        (request(periods=YEARS[:8], kind="vec"), "too_few_periods"),
        (request(holdout=58), "too_few_periods"),
        (request({"gdp": GDP, "twice": 2 * GDP + 1}), "collinear_series"),
        (request({"flat": [3] * 60}), "collinear_series"),
        (request({"same": Z}), "collinear_series"),
        (request({"intercept": GDP}), "reserved_name"),
        (request({"gdp": GDP, "gdp_lag1": SPREAD}, lags=1), "reserved_name"),
        (request({"gdp": GDP * 1e300}), "series_out_of_range"),
        (request(periods=YEARS[::-1], lags=1), "periods_not_consecutive"),
        (request(periods=[f"{y}H{h}" for y in YEARS[:30] for h in "12"]), "periods_not_years"),
        (request(kind="var", lags=[1]), "invalid_request"),
        (request(expected_signs={"oil": 1}), "invalid_request"),
    ],
)
def test_refusals(api, body, code):
    assert api.refusal("/v1/calibrations", body)["code"] == code
