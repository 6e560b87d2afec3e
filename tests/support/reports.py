"""A report's page, read as its reader would."""

from collections import defaultdict
from html.parser import HTMLParser

from tests.support.distributions import calibrated


class Report(HTMLParser):
    """By section: `text`, the `rows` of its tables, and the words in its `plots`."""

    def __init__(self, html):
        super().__init__()
        self.html, self.elements = html, []
        self.text, self.rows, self.plots = defaultdict(str), defaultdict(list), defaultdict(list)
        self._section, self._inside = "summary", None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag == "section":
            self._section = dict(attributes)["id"]
        elif tag == "tr":
            self.rows[self._section].append([])
        elif tag in ("td", "th"):
            self.rows[self._section][-1].append("")
        if tag in ("td", "th", "text", "style"):
            self._inside = tag

    def handle_endtag(self, tag):
        if tag == self._inside:
            self._inside = None

    def handle_data(self, data):
        if self._inside == "text":
            self.plots[self._section].append(data)
        elif self._inside in ("td", "th"):
            self.rows[self._section][-1][-1] += data
        elif self._inside is None:
            self.text[self._section] = " ".join([self.text[self._section], *data.split()])

    def cells(self, section, name, table=0):
        """The row that has this name, in the first or a later table of those that have one."""
        return [row[1:] for row in self.rows[section] if row[0] == name][table]

    def figures(self, section, name, table=0):
        return [_figure(cell) for cell in self.cells(section, name, table)]


def _figure(cell):
    if cell == "\N{EN DASH}":
        return None
    number = float(cell.replace("\N{MINUS SIGN}", "-").replace(",", "").strip("%<>"))
    return number / 100 if cell.endswith("%") else number


def report_of(api, ref):
    response = api.get(f"/v1/calibrations/{ref}/report")
    assert response.status_code == 200, response.text
    return Report(response.text)


def reported(api, body, **fields):
    return report_of(api, calibrated(api, body, **fields)["ref"])
