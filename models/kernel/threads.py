"""Parts of one computation on several threads, with results that do not depend on their number."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_Part = TypeVar("_Part")
_Result = TypeVar("_Result")


def in_order(
    work: Callable[[_Part], _Result], parts: Iterable[_Part], *, threads: int
) -> Iterator[_Result]:
    """The results in the order of the parts. Few wait to be taken, which bounds the memory.

    The threads are the call's own, so that one request never queues behind another's parts.
    """
    if threads == 1:
        yield from map(work, parts)
        return
    with ThreadPoolExecutor(threads, thread_name_prefix="kernel") as pool:
        started: deque[Future[_Result]] = deque()
        for part in parts:
            started.append(pool.submit(work, part))
            if len(started) > 2 * threads:
                yield started.popleft().result()
        for future in started:
            yield future.result()
