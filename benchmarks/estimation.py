"""Estimates from rating records: against two other packages, at ten times the size, and memory.

All three start from one sorted DataFrame. Ours is timed to the whole answer, with its history,
intervals and checks. Rows that say so read a CSV file first.
"""

import importlib.util
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import linalg

from api_schemas.rating_records import RatingFileOptions, RatingOptions
from benchmarks.harness import paired, report
from models.notices import Notices
from service.limits import Limits
from service.operations.ratings.estimating import estimate_from_file, estimate_from_table
from service.readers.columns import Column
from service.readers.records import RecordTable
from tests.support.rating_records import RATINGS
from tests.support.servers import serving

GRADES = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D"]
YEARS = 10
FIRST_YEAR = 2010
METHODS = ("cohort", "duration")


def yearly_ratings(obligors: int) -> pd.DataFrame:
    """Synthetic: each obligor's state at each of `YEARS` + 1 year ends."""
    size, rng = len(GRADES), np.random.default_rng(0)
    rates = 0.25 * 0.25 ** abs(np.subtract.outer(range(size), range(size))) * (1 - np.eye(size))
    rates[-1] = 0
    thresholds = linalg.expm(rates - np.diag(rates.sum(axis=1))).cumsum(axis=1)[:, :-1]
    states = [np.arange(obligors) % (size - 1)]
    for _ in range(YEARS):
        states.append((rng.random((obligors, 1)) > thresholds[states[-1]]).sum(axis=1))
    who, year = np.divmod(np.arange(obligors * (YEARS + 1)), YEARS + 1)
    return pd.DataFrame({"ID": who, "Time": year, "State": np.transpose(states).ravel()})


def as_csv(table: pd.DataFrame, *, shuffled: bool = False) -> bytes:
    table = table.sample(frac=1, random_state=0) if shuffled else table
    dates = [f"{FIRST_YEAR + year}-12-31" for year in range(YEARS + 1)]
    rows = zip(table.ID.tolist(), table.Time.tolist(), table.State.tolist(), strict=True)
    lines = (f"{who:08},{dates[year]},{GRADES[state]}\n" for who, year, state in rows)
    return ("id,date,rating\n" + "".join(lines)).encode()


def from_table(table: pd.DataFrame, method: str) -> dict:
    def coded(name: str, label: Callable[[int], str]) -> Column:
        codes, distinct = table[name].factorize()
        return Column(name, codes.astype(np.int32), [*map(label, distinct.tolist())])

    dates = coded("Time", lambda year: str(FIRST_YEAR + year))
    records = RecordTable(coded("ID", str), dates, coded("State", GRADES.__getitem__), None, str)
    options = RatingOptions(grades=GRADES, method=method)
    return estimate_from_table(records, options, Limits(), Notices())


def from_file(file: bytes, method: str) -> dict:
    return estimate_from_file(file, RatingFileOptions(grades=GRADES, method=method), Limits())


def bayesrisk(table: pd.DataFrame, method: str) -> Callable[[], np.ndarray | None]:
    from bayesrisk.markov.transition import TransitionMatrixEstimator

    config = {
        "input": {"id_col": "ID", "time_col": "Time", "state_col": "State", "partition_col": None},
        "states": {"states": GRADES, "default_state": "D", "absorbing_states": ["D"]},
        "estimation": {"method": method},
    }
    if method == "duration":
        config["input"]["exposure_time_col"] = "Years"
    named = table.assign(State=np.array(GRADES, dtype=object)[table.State], Years=1.0)
    return lambda: TransitionMatrixEstimator(config=config).fit(named).transition_matrix_


def transition_matrix(table: pd.DataFrame, method: str) -> Callable[[], np.ndarray | None]:
    import transitionMatrix
    from transitionMatrix.estimators.aalen_johansen_estimator import AalenJohansenEstimator
    from transitionMatrix.estimators.cohort_estimator import CohortEstimator
    from transitionMatrix.utils.converters import to_canonical

    states = transitionMatrix.StateSpace([(str(code), grade) for code, grade in enumerate(GRADES)])
    if method == "cohort":

        def fit() -> np.ndarray:
            intervals = {"method": "goodman", "alpha": 0.05}
            estimator = CohortEstimator(range(YEARS + 1), states, intervals)
            estimator.fit(table)
            return estimator.average_matrix

        return fit

    def fit_durations() -> None:
        """It has no constant-rate estimator: its one for durations is Aalen-Johansen's."""
        moves = to_canonical(table).sort_values("Time", kind="stable")
        # It fails unless the last date has a single record.
        moves = pd.concat([moves, moves[-1:].assign(Time=YEARS + 1)])
        AalenJohansenEstimator(states).fit(moves, {name: name for name in moves})

    return fit_durations


def against_peers() -> None:
    table = yearly_ratings(100_000 // YEARS)
    file = as_csv(table)
    for package, prepare in (("transitionMatrix", transition_matrix), ("bayesrisk", bayesrisk)):
        if importlib.util.find_spec(package) is None:
            print(f"{package}: skipped; `pip install --no-deps {package}` adds it")
            continue
        for method in METHODS:
            calls = partial(from_table, table, method), partial(from_file, file, method)
            ours, with_reading = paired(*calls, rounds=7)
            with warnings.catch_warnings(action="ignore"):
                fit = prepare(table, method)
                start = time.perf_counter()
                found = fit()  # once: it takes seconds
                theirs = time.perf_counter() - start
            report(f"{method}, 100,000 obligor-years / {package}", ours, theirs, "at most 0.05")
            report("  the same, with ours reading a CSV file first", with_reading, theirs)
            if found is not None:
                gap = abs(found - from_table(table, method)["matrix"]["values"])[:-1].max()
                print(f"  largest gap between the matrices: {gap:.2g}")


def scaling() -> None:
    tables = [yearly_ratings(count) for count in (100_000, 10_000)]
    for method in METHODS:
        times = paired(*(partial(from_table, table, method) for table in tables), rounds=5)
        report(f"{method}, 1,100,000 / 110,000 records", *times, "at most 12")
    for order in ("sorted", "shuffled"):
        files = [as_csv(table, shuffled=order == "shuffled") for table in tables]
        times = paired(*(partial(from_file, file, "cohort") for file in files), rounds=3)
        report(f"cohort, the same from {order} CSV files", *times)


def memory() -> None:
    """The peak of a whole server process, as Linux records it."""
    table = yearly_ratings(5_000_000 // (YEARS + 1) + 1)
    file = as_csv(table, shuffled=True)
    with serving() as server, server.client() as client:
        status = Path(f"/proc/{server.process.pid}/status")
        if not status.exists():
            print("memory: skipped; it needs Linux")
            return
        for method in (*METHODS, "aalen_johansen"):
            response = client.post(RATINGS, content=file, params={"method": method})
            assert response.json()["records"]["count"] == len(table)
        peak = int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024
    print(
        f"{len(table):,} shuffled records ({len(file) / 1e6:.0f} MB), each method in turn: "
        f"the server's peak is {peak / 1e9:.2f} GB; target at most 1.5"
    )


if __name__ == "__main__":
    against_peers()
    scaling()
    memory()
