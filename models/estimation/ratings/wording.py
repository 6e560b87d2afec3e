"""Callers' labels in messages, at a bounded length."""

from collections.abc import Sequence

_MOST_NAMED = 30


def some_of(names: Sequence[str]) -> str:
    more = ", ..." if len(names) > _MOST_NAMED else ""
    return ", ".join(name[:100] or "(empty)" for name in names[:_MOST_NAMED]) + more
