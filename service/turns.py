"""Long work in Python shares the interpreter with other requests."""

import time


def give_way() -> None:
    """Lets a waiting thread run now. Unasked, Python would keep it waiting for 5 ms each time."""
    time.sleep(0)
