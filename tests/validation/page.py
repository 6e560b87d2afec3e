"""The tables of docs/validation.md. Each stands between two comments that name it."""

import re

from tests.support.data import ROOT
from tests.validation.independent import on_the_agencies_data, on_the_papers_inputs
from tests.validation.published import published

PAGE = ROOT / "docs" / "validation.md"
TABLES = {
    "published": published,
    "independent": on_the_papers_inputs,
    "agencies": on_the_agencies_data,
}


def with_table(page, name, checks):
    """The page with this table brought up to date. A row that still holds is left as it stands."""
    block = re.search(f"<!-- {name} -->\n(.*?)<!-- /{name} -->", page, re.DOTALL)
    standing = block[1].splitlines()[2:]
    expected = "Published" if name == "published" else "Independent"
    lines = [
        f"| Source | What | Worst cell | {expected} | Ours | Gap | Tolerance |",
        "|---|---|---|--:|--:|--:|--:|",
        *(next(filter(check.is_shown_by, standing), check.row()) for check in checks),
    ]
    return page[: block.start(1)] + "\n".join(lines) + "\n" + page[block.end(1) :]


def failures(checks):
    return [check.row() for check in checks if check.worst.share > 1]
