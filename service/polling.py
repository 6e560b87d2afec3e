"""Keeping up, in the background, with what other processes change."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

from service.errors import UnavailableError

POLL_SECONDS = 2.0
"""Between two looks at the database, for revoked keys and retired calibrations."""

_log = logging.getLogger(__name__)


@contextmanager
def polling(what: str, look: Callable[[], object], seconds: float) -> Iterator[None]:
    """Looks at once, and then after each pause. No request waits for it, even if it hangs."""
    stopping = Event()

    def run() -> None:
        was_failing = False
        while not stopping.is_set():
            try:
                look()
                was_failing = False
            except Exception as error:
                if not was_failing:
                    is_a_bug = not isinstance(error, UnavailableError)
                    _log.warning("%s cannot be read: %s", what, error, exc_info=is_a_bug)
                was_failing = True
            stopping.wait(seconds)

    thread = Thread(target=run, name="polling", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(POLL_SECONDS)
