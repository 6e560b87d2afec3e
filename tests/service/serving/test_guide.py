"""The operations guide has every setting, with its default, and every metric."""

import re

from service.settings import Settings
from tests.support.data import ROOT

GUIDE = (ROOT / "docs" / "operations.md").read_text()
DEFAULTS = dict(re.findall(r"^\| `([A-Z_]+)` \| (.+?) \|", GUIDE, re.MULTILINE))


def test_every_setting_is_listed():
    assert DEFAULTS.keys() == {name.upper() for name in Settings.model_fields}


def test_the_defaults_are_true():
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, int | float):
            assert DEFAULTS[name.upper()] == f"{field.default:,.15g}", name
        elif isinstance(field.default, str | None):
            assert DEFAULTS[name.upper()] == (field.default or "none"), name


def test_every_metric_is_listed(api):
    names = re.findall(r"^# TYPE (\w+)", api.get("/metrics").text, re.MULTILINE)
    served = {name for name in names if not name.endswith("_created")}
    assert set(re.findall(r"`(ratingshift_\w+)`", GUIDE)) == served
