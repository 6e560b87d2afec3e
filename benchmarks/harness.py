"""Paired timing, and the table that benchmarks print."""

import statistics
import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from tests.support.servers import Server, serving


def paired(*calls: Callable[[], object], rounds: int, warmup: int = 1) -> list[float]:
    """The median seconds of each call. They take turns, so that a drift in speed hits all."""
    seconds: list[list[float]] = [[] for _ in calls]
    for _ in range(warmup + rounds):
        for call, times in zip(calls, seconds, strict=True):
            start = time.perf_counter()
            call()
            times.append(time.perf_counter() - start)
    return [statistics.median(times[warmup:]) for times in seconds]


def report(what: str, ours: float, baseline: float, target: str = "") -> None:
    """One row: both times, and ours over the baseline's."""
    ratio = ours / baseline
    faster = f" ({1 / ratio:.1f} times faster)" if ratio < 0.5 else ""
    goal = f"; target {target}" if target else ""
    print(f"{what}: {ours * 1e3:.4g} ms / {baseline * 1e3:.4g} ms = {ratio:.3g}{faster}{goal}")


def serving_bare(app: str) -> AbstractContextManager[Server]:
    """A baseline app, as `module:name`, under the same server. It needs a /healthz."""
    return serving(command=(sys.executable, "-m", "uvicorn", app, "--no-access-log"))
