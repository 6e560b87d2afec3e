"""A report as a page: safe, self-contained, repeatable and printable."""

import builtins
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from service.web.reports import figures
from tests.support.api import running_app
from tests.support.browser import browser, page  # noqa: F401
from tests.support.curves import known_matrix
from tests.support.data import ROOT
from tests.support.distributions import calibrated
from tests.support.histories import history_of, probit_rows, standardised
from tests.support.reports import Report, report_of

GRADES = ["$x$", "<script>", "投資適格", "D"]
PERIODS = ["$\\nosuch$", "</svg>", "_2019", "&amp;", "令和", "{{ 7 }}", '"%s']
DESCRIPTION = '<img src="x"> & <script>document.title = "run"</script>'
GIVEN = {"method": "given", "matrix": "sp-1981-2018", "model": {"rho": 0.08}}


@pytest.fixture(scope="module")
def odd(api):
    history = history_of(probit_rows(standardised(7, seed=1), 0.1), grades=GRADES, periods=PERIODS)
    body = {"method": "belkin", "history": history, "per_grade": True}
    ref = calibrated(api, body, description=DESCRIPTION)["ref"]
    return api.get(f"/v1/calibrations/{ref}/report")


def test_names_stay_text_in_the_page_and_its_plots(odd):
    report = Report(odd.text)
    assert DESCRIPTION in report.text["summary"]
    assert report.cells("data", "%") == GRADES
    assert set(PERIODS) <= set(report.plots["series"])
    for section in ("parameters", "fit", "sensitivity"):
        assert set(GRADES[:-1]) <= set(report.plots[section])
    assert not {tag for tag, _ in report.elements} & {"script", "img"}


def test_the_page_is_whole_in_itself(odd):
    policy, elements = odd.headers["content-security-policy"], Report(odd.text).elements
    assert odd.headers["content-type"] == "text/html; charset=utf-8"
    assert policy.startswith("default-src 'none';")
    assert "unsafe" not in policy
    assert ("meta", {"http-equiv": "Content-Security-Policy", "content": policy}) in elements
    assert "://" not in odd.text
    ids = [attributes["id"] for _, attributes in elements if "id" in attributes]
    links = {attributes["href"] for _, attributes in elements if "href" in attributes}
    assert len(ids) == len(set(ids))
    assert links <= {f"#{name}" for name in ids}


def test_reports_made_at_once_are_the_same(api):
    ref = calibrated(api, GIVEN)["ref"]
    with ThreadPoolExecutor(4) as threads:
        pages = set(threads.map(lambda _: report_of(api, ref).html, range(4)))
    assert pages == {report_of(api, ref.partition("@")[0]).html}


_ANOTHER_PROCESS = """
import sys
from tests.support.api import running_app
with running_app(sys.argv[1]) as api:
    assert "matplotlib" not in sys.modules
    sys.stdout.buffer.write(api.get(sys.argv[2]).raise_for_status().content)
    assert "matplotlib.pyplot" not in sys.modules
"""


def test_the_same_bytes_without_a_home_and_with_other_plot_settings(sqlite_url, tmp_path):
    with running_app(sqlite_url) as api:
        path = f"/v1/calibrations/{calibrated(api, GIVEN)['ref']}/report"
        expected = api.get(path).content
    (settings := tmp_path / "matplotlibrc").write_text("text.usetex: True\nlines.linewidth: 9\n")
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "MPL"))}
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", _ANOTHER_PROCESS, sqlite_url, path],
        cwd=ROOT,
        env=inherited | {"HOME": os.devnull, "MATPLOTLIBRC": str(settings)},
        capture_output=True,
    )
    assert (done.returncode, done.stdout) == (0, expected), done.stderr


def test_without_any_folder_for_matplotlib_the_tables_stay(api, monkeypatch):
    def importing(name, *given, real=builtins.__import__, **options):
        if name == "matplotlib":
            raise OSError("no writable cache directory")
        return real(name, *given, **options)

    monkeypatch.setattr(builtins, "__import__", importing)
    report = report_of(api, calibrated(api, GIVEN)["ref"])
    assert "MPLCONFIGDIR" in report.text["sensitivity"]
    assert report.cells("sensitivity", "BBB")[0] == "0.180%"


def test_a_browser_shows_the_names_and_keeps_to_the_policy(odd, page):  # noqa: F811
    page.set_content(odd.text)
    assert page.title().endswith("calibration report")
    assert page.locator("#sensitivity svg text", has_text="<script>").is_visible()
    assert page.locator("td.s6").first.evaluate(_BACKGROUND) == "rgb(127, 169, 218)"


_BACKGROUND = "cell => getComputedStyle(cell).backgroundColor"
_TOO_WIDE = "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth + 1).length"


def test_22_grades_fit_the_width_of_a_printed_page(api, page):  # noqa: F811
    notches = [letter + sign for letter in ("AA", "A", "BBB", "BB", "B", "CCC") for sign in "+ -"]
    grades = ["AAA", *map(str.strip, notches), "CC", "C", "D"]
    report = report_of(
        api,
        calibrated(api, GIVEN, matrix={"grades": grades, "values": known_matrix(21).tolist()})[
            "ref"
        ],
    )
    assert "BBB+, BBB, BBB- as BBB" in report.text["backtest"]
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins
    page.emulate_media(media="print")
    page.set_content(report.html)
    assert page.locator("html, .table, th, td").evaluate_all(_TOO_WIDE) == 0


@pytest.mark.parametrize(
    ("value", "percent", "cell"),
    [
        (0, "0%", "0"),
        (1e-9, "<0.001%", "<.01"),
        (1 - 1e-9, ">99.999%", ">99.99"),
        (1, "100%", "100"),
    ],
)
def test_rounding_never_shows_a_risk_as_none(value, percent, cell):
    assert (figures.percent(value), figures.cell(value)) == (percent, cell)
    assert figures.percent(np.nan) == figures.percent(None) == "\N{EN DASH}"
