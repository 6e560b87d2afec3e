"""The estimators against plain loops over obligors, and against a known truth."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

from api_schemas.histories import History
from api_schemas.rating_records import RatingsRequest
from models.notices import Notices
from service.limits import Limits
from service.operations.inputs.histories import inline_history
from service.operations.ratings.estimating import estimate_from_table
from service.readers.records import table_of_request
from tests.support.data import assert_close
from tests.support.rating_records import GENERATOR, RATINGS, records, simulated_request

METHODS = ["cohort", "duration", "aalen_johansen"]
STATES, YEARS = ["A", "B", "D", "Paid"], 3
PERFORMING = STATES[:2]
HISTORIES = st.lists(
    st.dictionaries(
        st.integers(-3, 4 * YEARS + 2).map(lambda quarter: quarter / 4),
        st.sampled_from([*STATES, "NR", *PERFORMING]),
        min_size=1,
        max_size=8,
    ),
    max_size=6,
).map(lambda histories: [{0.0: "A"}, {0.0: "B"}, *(dict(sorted(h.items())) for h in histories)])


def estimate(**fields):
    request = RatingsRequest.model_validate(fields)
    return estimate_from_table(table_of_request(request.records), request, Limits(), Notices())


def estimate_histories(histories, **options):
    rows = [(who, *record) for who, history in enumerate(histories) for record in history.items()]
    scale = {"grades": STATES, "exit_grades": ["Paid"]}
    return estimate(records=records(*rows), start=0, end=YEARS, layout="events", **scale, **options)


def rating_at(history, time):
    return next((rating for date, rating in reversed(history.items()) if date <= time), None)


def outcome(history, year, rule):
    """How an obligor ends the year that it began in a performing grade."""
    rating, is_withdrawn = rating_at(history, year), False
    for later in (r for date, r in history.items() if year < date <= year + 1):
        if is_withdrawn and later not in ("NR", "D") and rule != "follow":
            break
        is_withdrawn = later == "NR"
        if later in ("D", "Paid") or (is_withdrawn and rule == "drop"):
            return later
        rating = rating if is_withdrawn else later
    return "NR" if is_withdrawn and rule != "follow" else rating


@settings(max_examples=150)
@given(HISTORIES, st.sampled_from(["drop", "count_defaults", "follow"]))
def test_cohorts_match_a_loop(histories, rule):
    counts = np.zeros((YEARS, 4, 4))
    ends = defaultdict(list)
    for history in histories:
        for year in range(YEARS):
            if (grade := rating_at(history, year)) not in PERFORMING:
                continue
            if (end := outcome(history, year, rule)) != "NR":
                counts[year, STATES.index(grade), STATES.index(end)] += 1
            for later in range(year, YEARS):
                ends[grade, later - year].append(end := outcome(history, later, rule))
                if end not in PERFORMING or rating_at(history, later + 1) not in PERFORMING:
                    break

    answer = estimate_histories(histories, withdrawals=rule)
    assert_close(answer["history"]["values"], counts, 0)
    for grade, curve in zip(
        PERFORMING, answer["cumulative_defaults"]["cumulative_pd"], strict=True
    ):
        survival, cumulative = 1.0, 0.0
        for lag, found in enumerate(curve):
            known = [end for end in ends[grade, lag] if end != "NR"]
            cumulative += survival * known.count("D") / len(known)
            survival *= sum(end in PERFORMING for end in known) / len(known)
            assert found == pytest.approx(cumulative, abs=1e-14)


@given(HISTORIES, st.sampled_from(["drop", "count_defaults", "follow"]))
def test_snapshots_with_gaps_give_the_cohorts_of_the_events_behind_them(histories, rule):
    rows = [
        (who, quarter / 4, rating)
        for who, history in enumerate(histories)
        for quarter in range(-3, 4 * YEARS + 3)
        if (rating := rating_at(history, quarter / 4)) not in (None, "NR")
    ]
    rows += [("always", quarter / 4, "D") for quarter in range(-3, 4 * YEARS + 3)]
    options = {"grades": STATES, "exit_grades": ["Paid"], "withdrawals": rule}
    found = estimate(records=records(*rows), start=0, end=YEARS, layout="snapshots", **options)
    expected = estimate_histories(histories, withdrawals=rule)
    assert_close(found["history"]["values"], expected["history"]["values"], 0)


def product_integral(moves_by_quarter):
    product = np.eye(4)
    for moves in moves_by_quarter:
        at_risk = np.maximum(moves.sum(axis=1, keepdims=True), 1)
        jumps = moves[:, :4] - np.diag(moves[:, :4].sum(axis=1))
        product = product @ (np.eye(4) + jumps / at_risk)
    return product


@given(HISTORIES)
def test_duration_and_aalen_johansen_match_a_loop(histories):
    moves = np.zeros((YEARS, 4, 4, 5))  # [year][quarter][from][to, or withdrawn]
    for history in histories:
        ratings = [rating_at(history, quarter / 4) for quarter in range(4 * YEARS + 1)]
        for quarter, (old, new) in enumerate(pairwise(ratings)):
            if old in PERFORMING:
                moves[(*divmod(quarter, 4), STATES.index(old), [*STATES, "NR"].index(new))] += 1

    def exponential(quarters):
        jumps = quarters[:, :4] - np.diag(quarters[:, :4].sum(axis=1))
        return linalg.expm(jumps / np.maximum(quarters.sum(axis=1, keepdims=True), 1) * 4)

    answer = estimate_histories(histories, method="duration")
    assert_close(answer["matrix"]["values"], exponential(moves.sum(axis=(0, 1))), 1e-12)
    assert_close(answer["history"]["values"], [*map(exponential, moves.sum(axis=1))], 1e-12)
    answer = estimate_histories(histories, method="aalen_johansen")
    assert_close(answer["matrix"]["values"], product_integral(moves.sum(axis=0)), 1e-12)
    assert_close(answer["history"]["values"], [*map(product_integral, moves)], 1e-12)


@pytest.mark.parametrize(
    ("method", "withdrawal_rate"), [("cohort", 0), ("duration", 0.1), ("aalen_johansen", 0.1)]
)
def test_each_estimator_recovers_the_truth(method, withdrawal_rate):
    rng = np.random.default_rng(1)
    answer = estimate(
        **simulated_request(rng, 30_000, 4, withdrawal_rate=withdrawal_rate), method=method
    )
    truth = linalg.expm(GENERATOR)[:3]
    errors = np.sqrt(truth * (1 - truth) / answer["obligors"][:, None])
    assert (abs(answer["matrix"]["values"][:3] - truth) < 3.5 * errors).all()
    if method == "cohort":
        curves = [linalg.expm(years * GENERATOR)[:3, 3] for years in range(1, 5)]
        assert_close(answer["cumulative_defaults"]["cumulative_pd"], np.transpose(curves), 0.01)


@pytest.mark.parametrize("method", METHODS)
def test_intervals_cover_at_about_their_level(method):
    rng, truth = np.random.default_rng(2), linalg.expm(GENERATOR)[:3]
    covered, rates_covered = [], []
    for _ in range(150):
        answer = estimate(**simulated_request(rng, 900, 3), method=method, confidence=0.9)
        bounds = answer["intervals"]
        covered.append((bounds["lower"][:3] <= truth) & (truth <= bounds["upper"][:3]))
        if bounds := answer["generator_intervals"]:
            rates_covered.append((bounds["lower"] <= GENERATOR) & (bounds["upper"] >= GENERATOR))
    # Bounds for counts are a little cautious. One cell's share has a standard error of 0.025.
    for hits in filter(None, (covered, rates_covered)):
        by_cell = np.mean(hits, axis=0)[:3]
        assert 0.89 < by_cell.mean() < 0.95
        assert by_cell.min() > 0.83


def test_on_yearly_snapshots_aalen_johansen_is_the_cohort_estimate():
    moves = ["A"] * 170 + ["B"] * 30
    rows = [row for who, end in enumerate(moves) for row in ((who, 2019, "A"), (who, 2020, end))]
    cohort, chained = (
        estimate(records=records(*rows), grades=["A", "B", "D"], method=method)
        for method in ("cohort", "aalen_johansen")
    )
    assert_close(chained["matrix"]["values"], cohort["matrix"]["values"], 1e-15)
    for side in ("lower", "upper"):
        assert_close(chained["intervals"][side][0], cohort["intervals"][side][0], 1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_other_routes_take_the_answer_as_it_is(api, method):
    request = simulated_request(np.random.default_rng(3), 900, 6, withdrawal_rate=0.05)
    answer = api.answer(RATINGS, request, method=method)
    stressed = api.answer("/v1/stress", matrix=answer["matrix"], model={"rho": 0}, z=0)
    assert_close(stressed["pd"][0], answer["pd"], 1e-12)
    assert not stressed["warnings"]
    history = inline_history(History.model_validate(answer["history"]), Limits())
    assert not history.notices
    assert_close(history.value.weights.sum(axis=0), answer["obligors"], 1e-6)
    assert_close(history.value.average.values, answer["matrix"]["values"], 0.003)
    assert api.answer(RATINGS, request, method=method) == answer

    name = f"from-records-{method}"
    fitted = api.answer("/v1/calibrations", name=name, method="belkin", history=answer["history"])
    assert fitted["fit"]["periods"] == answer["history"]["periods"]
    assert fitted["model"]["rho"] < 0.01  # these obligors share no factor
    given = {"matrix": answer["matrix"], "defaults": answer["defaults"]}
    fitted = api.answer("/v1/calibrations", given, name=name, method="binomial_mle")
    assert fitted["model"]["rho"] < 0.01
