"""Running a stored calibration again, and finding where the result differs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import orjson
from pydantic import TypeAdapter, ValidationError

from api_schemas.calibrations.stored import NewCalibration
from api_schemas.stored import Reference
from models.errors import InvalidInputError, RatingShiftError
from service.operations.answers import Answer
from service.operations.calibrations.running import calibrate
from service.operations.context import Context
from service.operations.inputs.matrices import RETIRED
from service.storage.versions import Record, serialised

_ROUNDING = 1e-14
"""A smaller difference never counts: two residuals near zero have no digits in common."""
_REQUESTS: TypeAdapter[NewCalibration] = TypeAdapter(NewCalibration)
_REFERENCES: TypeAdapter[str] = TypeAdapter(Reference)
_ABSENT = "nothing"


@dataclass(frozen=True)
class Recomputed:
    ref: str
    verdict: str
    differences: Sequence[str] = ()


def recompute_calibrations(
    references: Sequence[str], context: Context, *, tolerance: float
) -> Iterator[Recomputed]:
    """Those named, or else all. Nothing is stored."""
    stored = context.store.calibrations
    named = [stored.summary(_checked(reference)) for reference in references]
    for version in named or stored.page(limit=2**31, offset=0)["items"]:
        yield _recomputed(stored.get(version["ref"]), context, tolerance)


def differences(stored: Any, found: Any, tolerance: float, place: str = "") -> Iterator[str]:
    """Each place where two JSON values disagree."""
    if isinstance(stored, dict) and isinstance(found, dict):
        for key in stored | found:
            pair = stored.get(key, _ABSENT), found.get(key, _ABSENT)
            yield from differences(*pair, tolerance, f"{place}.{key}".removeprefix("."))
    elif isinstance(stored, list) and isinstance(found, list) and len(stored) == len(found):
        for index, pair in enumerate(zip(stored, found, strict=True)):
            yield from differences(*pair, tolerance, f"{place}[{index}]")
    elif not _agree(stored, found, tolerance):
        yield f"{place}: stored {stored!s:.200}, now {found!s:.200}"


def _recomputed(record: Record, context: Context, tolerance: float) -> Recomputed:
    if not context.store.calibrations.is_intact(record.ref):
        fault = "Its content no longer has the hash that it was stored with. Restore a backup."
        return Recomputed(record.ref, "was changed in the database", [fault])
    try:
        given = record.content["input"] | {"name": record.summary["name"]}
        text, content_hash = serialised(calibrate(_REQUESTS.validate_python(given), context))
    except (RatingShiftError, ValidationError) as error:
        return Recomputed(record.ref, "does not run again", [str(error)])
    if content_hash == record.content_hash:
        return Recomputed(record.ref, "identical")
    results = _results(record.content), _results(orjson.loads(text))
    if found := list(differences(*results, tolerance)):
        engine = record.content["provenance"]["version"]
        verdict = f"differs in {len(found):,} place(s) from what ratingshift {engine} stored"
        return Recomputed(record.ref, verdict, found)
    return Recomputed(record.ref, f"agrees to within {tolerance:g}")


def _results(content: Answer) -> Answer:
    """Without the engine's version, the wording of warnings, and what has been retired since."""
    codes = sorted({warning["code"] for warning in content["warnings"]} - {RETIRED})
    return {part: content[part] for part in ("matrix", "model", "fit")} | {"warnings": codes}


def _agree(stored: object, found: object, tolerance: float) -> bool:
    if isinstance(stored, float) and isinstance(found, float):
        return math.isclose(stored, found, rel_tol=tolerance, abs_tol=_ROUNDING)
    return stored == found


def _checked(reference: str) -> str:
    try:
        return _REFERENCES.validate_python(reference)
    except ValidationError:
        raise InvalidInputError(
            "invalid_reference", f"{reference} should be name, name@3 or name@approved."
        ) from None
