"""A history from FILE, with the obligors of another file."""

from typing import TYPE_CHECKING, Any

from models.errors import InvalidInputError

if TYPE_CHECKING:
    from service.cli.run import Run


def read_history(run: "Run") -> Any:
    found = run.upload("imports/history")
    if "history" not in found:
        raise InvalidInputError(
            "no_transitions",
            f"{run.file} counts obligors, and has no transitions. Give it as --obligors, beside "
            "the history that it belongs to.",
        )
    if "obligors" not in run.options:
        return found["as_read"]
    return found["as_read"] | {"obligors": _obligors(run, found["history"])}


def _obligors(run: "Run", history: dict[str, Any]) -> list[list[float]]:
    """Matched by period and grade, as the two files may be in different orders."""
    found, name = run.upload("imports/history", "obligors"), run.options["obligors"]
    if "obligors" not in found:
        raise InvalidInputError(
            "no_obligors", f"{name} should have only columns for period, grade and obligors."
        )
    counts = {
        (period, grade): count
        for period, row in zip(found["periods"], found["obligors"], strict=True)
        for grade, count in zip(found["from_grades"], row, strict=True)
    }
    grades = history["grades"][: history["grades"].index(history["default_grade"])]
    try:
        return [[counts[period, grade] for grade in grades] for period in history["periods"]]
    except KeyError as missing:
        period, grade = missing.args[0]
        raise InvalidInputError(
            "no_obligors", f"{name} has no obligors for {grade} in {period}. Add them."
        ) from None
