"""The forms that an answer can take, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from service.errors import NotAcceptableError
from service.operations.answers import Answer
from service.writers.json import write_json
from service.writers.npz import write_npz


@dataclass(frozen=True)
class Format:
    media_type: str
    write: Callable[[Answer], bytes]


JSON = Format("application/json", write_json)
FORMATS = (JSON, Format("application/x-npz", write_npz))


@lru_cache(maxsize=64)
def choose_format(accept: str) -> Format:
    """The format that an Accept header likes best; among equals, the one it names outright."""
    qualities = dict(_media_range(entry) for entry in (accept.strip() or "*/*").split(","))

    def liking(offer: Format) -> tuple[float, int]:
        ranges = (offer.media_type, offer.media_type.partition("/")[0] + "/*", "*/*")
        matches = (
            (qualities[name], -rank) for rank, name in enumerate(ranges) if name in qualities
        )
        return next(matches, (0.0, 0))

    best = max(FORMATS, key=liking)
    if not liking(best)[0] > 0:
        offered = ", ".join(offer.media_type for offer in FORMATS)
        raise NotAcceptableError(
            "not_acceptable", f"The Accept header takes no form of this answer. Use {offered}."
        )
    return best


def _media_range(entry: str) -> tuple[str, float]:
    name, *options = "".join(entry.lower().split()).split(";")
    quality = next((option[2:] for option in options if option.startswith("q=")), "1")
    try:
        return name, float(quality)
    except ValueError:
        return name, 1.0
