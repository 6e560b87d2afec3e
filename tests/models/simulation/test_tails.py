"""Estimates from chunks, against the whole sample and against repeated samples."""

import tracemalloc

import numpy as np
import pytest

from models.simulation.tails import sample_estimates
from tests.support.data import assert_close


@pytest.mark.parametrize("pieces", [1, 7, 1000])
def test_chunks_give_what_the_whole_sample_does(pieces):
    sample = 1e6 + np.random.default_rng(0).exponential(size=(3, 1000))
    found = sample_estimates(np.array_split(sample, pieces, axis=1), 1000, np.array([0.99, 0.9]))
    rising = np.sort(sample)
    assert_close(found.values.quantile, [rising[:, 989], rising[:, 899]], 0)
    worst = [rising[:, 990:].mean(axis=1), rising[:, 900:].mean(axis=1)]
    assert_close(found.values.shortfall, worst, 1e-8)
    assert_close(found.values.mean, sample.mean(axis=1), 1e-8)
    assert_close(found.deviation, sample.std(axis=1, ddof=1), 1e-8)


@pytest.mark.parametrize("statistic", ["mean", "quantile", "shortfall"])
def test_standard_errors_match_the_spread_of_repeated_runs(statistic):
    runs = np.random.default_rng(0).exponential(size=(1000, 5000))
    found = sample_estimates([runs], 5000, np.array([0.98]))
    spread, claimed = (
        getattr(found.values, statistic).std(),
        getattr(found.errors, statistic).mean(),
    )
    assert claimed == pytest.approx(spread, rel=0.07)


def test_only_the_tail_is_held():
    rng = np.random.default_rng(0)
    tracemalloc.start()
    sample_estimates((rng.random((1, 10_000)) for _ in range(500)), 5_000_000, np.array([0.999]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5_000_000 * 8 / 10
