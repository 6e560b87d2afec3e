"""matplotlib's figures as SVG that can stand in a page under a strict policy."""

import io
import re
import unicodedata
from collections.abc import Callable
from threading import Lock
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from markupsafe import Markup

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INCHES_WIDE = 7.0
_GREY = "#59636e"
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _GREY,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e7eb",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "xtick.color": _GREY,
    "ytick.color": _GREY,
}
_NO_PLOT = Markup(
    '<p class="missing">No plot: matplotlib has nowhere to keep its list of fonts. Set the '
    "service's MPLCONFIGDIR to a folder that it can write in.</p>"
)
_LINK = re.compile(r"#([\w-]+)(?=\)?$)")
# matplotlib's settings and fonts belong to the whole process.
_ONE_AT_A_TIME = Lock()


class Labels:
    """Stand-ins for users' text, which matplotlib never sees.

    It would read `$x$` as a formula, leave `_x` out of a legend and warn of glyphs that its font
    lacks. It lays out a stand-in of about the same width, and the browser draws the text.
    """

    def __init__(self) -> None:
        self.texts: dict[str, str] = {}

    def __call__(self, text: str, *, most: int) -> str:
        shown = text
        while width_of(shown) > most:
            text = text[:-1]
            shown = text + "\N{HORIZONTAL ELLIPSIS}"
        # Dots are narrow, so the number that tells stand-ins apart takes little room.
        mark = f"{len(self.texts):b}".translate({48: ".", 49: ","})
        stand_in = mark + "n" * max(width_of(shown) - len(mark) // 2, 0)
        self.texts[stand_in] = shown
        return stand_in


def drawn(draw: Callable[["Figure", Labels], None], *, name: str, inches_high: float) -> Markup:
    """`name` describes the plot to a screen reader, and must be the page's only one."""
    labels, written = Labels(), io.StringIO()
    with _ONE_AT_A_TIME:
        try:
            from matplotlib import style
            from matplotlib.figure import Figure
        except OSError:
            return _NO_PLOT
        with style.context(["default", _STYLE]):
            figure = Figure((_INCHES_WIDE, inches_high), layout="constrained")
            draw(figure, labels)
            figure.savefig(written, format="svg", transparent=True)
    return _inline(ElementTree.fromstring(written.getvalue()), labels, name)


def _inline(svg: ElementTree.Element, labels: Labels, name: str) -> Markup:
    """With the users' text, no styles, no date and no random ids."""
    prefix = re.sub(r"\W+", "-", name.lower())
    kept = (element for element in svg.iter() if not element.tag.endswith("}g"))
    ids = {old: f"{prefix}-{n}" for n, e in enumerate(kept) if (old := e.get("id"))}
    for element in svg.iter():
        element.tag = _plain(element.tag)
        element[:] = [child for child in element if _plain(child.tag) not in ("style", "metadata")]
        element.attrib = _attributes(element, ids)
        text = element.text if element.tag == "text" else None
        element.text, element.tail = text and labels.texts.get(text, text), None
    svg.attrib = {"viewBox": svg.attrib["viewBox"], "role": "img", "aria-label": name}
    return Markup(ElementTree.tostring(svg, encoding="unicode"))


def _attributes(element: ElementTree.Element, ids: dict[str, str]) -> dict[str, str]:
    found = {_plain(key): value for key, value in element.attrib.items()}
    for rule in filter(None, found.pop("style", "").split("; ")):
        key, _, value = rule.partition(": ")
        found[key] = value
    found.pop("font-family", None)
    if (old := found.pop("id", "")) in ids:
        found["id"] = ids[old]
    for key in ("href", "clip-path"):
        if key in found:
            found[key] = _LINK.sub(lambda link: f"#{ids[link[1]]}", found[key])
    return found


def _plain(name: str) -> str:
    return name.rpartition("}")[2]


def width_of(text: str) -> int:
    """In letters, of which an East Asian one counts as two."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)
