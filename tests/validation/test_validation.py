import pytest

from tests.validation.checks import check
from tests.validation.page import PAGE, TABLES, failures, with_table


@pytest.mark.parametrize("name", TABLES)
def test_every_gap_is_within_its_tolerance_and_on_the_page(api, name):
    checks, page = list(TABLES[name](api)), PAGE.read_text(encoding="utf-8")
    assert not failures(checks)
    assert with_table(page, name, checks) == page, "Run python -m tests.validation"


def example(ours, expected=(0.1, 0.2), tolerance=0.001):
    return check("A paper", "Its PDs", ours, expected, tolerance, ["A", "B"])


def test_only_a_real_change_makes_the_page_stale():
    empty = "Before\n<!-- published -->\n<!-- /published -->\nAfter"
    page = with_table(empty, "published", [example([0.1004, 0.200399])])
    assert "| A paper | Its PDs | A | 0.1 | 0.10040 | 0.00040 | 0.001 |" in page
    assert with_table(page, "published", [example([0.100399, 0.20041])]) == page
    for changed in (
        [example([0.1002, 0.2001])],
        [example([0.1004, 0.2008])],
        [example([0.1004, 0.2], tolerance=0.002)],
        [],
    ):
        assert with_table(page, "published", changed) != page


def test_a_gap_beyond_its_tolerance_fails():
    assert failures([example([0.1, 0.2011])])
    assert not failures([example([0.1, 0.2009])])
