"""`python -m tests.validation` runs the service and rewrites the tables of docs/validation.md."""

import sys
from tempfile import TemporaryDirectory

import pytest

from tests.support.api import running_app
from tests.validation.page import PAGE, TABLES, failures, with_table


def main():
    page, failed = PAGE.read_text(encoding="utf-8"), []
    with TemporaryDirectory() as folder, running_app(f"sqlite:///{folder}/db.sqlite3") as api:
        for name, checks_of in TABLES.items():
            try:
                checks = list(checks_of(api))
            except pytest.skip.Exception as reason:
                print(f'The table "{name}" was left as it stands: it {reason}.')
                continue
            page = with_table(page, name, checks)
            failed += failures(checks)
    PAGE.write_text(page, encoding="utf-8")
    if failed:
        sys.exit("\n".join(["These gaps pass their tolerances:", *failed]))


if __name__ == "__main__":
    main()
