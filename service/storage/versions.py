"""Named, immutable versions of matrices and calibrations."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import orjson
from sqlalchemy import ColumnElement, Connection, RowMapping, Table, func, insert, select

from service.errors import NotFoundError
from service.storage import tables
from service.storage.database import Database
from service.storage.jobs import Jobs
from service.storage.moments import timestamp

_UNLISTED = ("id", "content", "content_hash")


@dataclass(frozen=True)
class Record:
    summary: dict[str, Any]
    """What a listing shows: name, version, ref, description, created_at and the like."""
    content: dict[str, Any]
    content_hash: str

    @property
    def ref(self) -> str:
        return str(self.summary["ref"])


class Versions:
    def __init__(self, database: Database, table: Table, noun: str) -> None:
        self._database, self._table, self._noun = database, table, noun

    def add(
        self,
        name: str,
        description: str,
        content: Mapping[str, Any],
        *,
        only_first: bool = False,
        **columns: str,
    ) -> tuple[Record, bool]:
        """The latest version, and whether it is new. The same content makes no new version."""
        text = orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)
        content_hash = hashlib.sha256(text).hexdigest()
        named = self._table.c.name == name
        with self._database.writing() as connection:
            latest = self._latest(connection, named)
            if latest and (
                only_first
                or (latest["content_hash"], latest["description"]) == (content_hash, description)
            ):
                return _record(latest), False
            new = insert(self._table).values(
                name=name,
                version=latest["version"] + 1 if latest else 1,
                description=description,
                content=text.decode(),
                content_hash=content_hash,
                created_at=datetime.now(UTC),
                **columns,
            )
            return _record(connection.execute(new.returning(self._table)).mappings().one()), True

    def get(self, reference: str) -> Record:
        name, _, version = reference.partition("@")
        named = self._table.c.name == name
        with self._database.reading() as connection:
            if found := self._latest(connection, named, *self._selecting(version)):
                return _record(found)
            latest = self._latest(connection, named)
        remedy = (
            f"The latest version is {name}@{latest['version']}."
            if latest
            else f"GET /v1/{self._table.name} lists those there are."
        )
        raise NotFoundError(
            f"{self._noun}_not_found", f"No {self._noun} is stored as {reference}. {remedy}"
        )

    def page(self, *, name: str | None, limit: int, offset: int) -> dict[str, Any]:
        """Oldest first, so that pages stay as they are while versions are added."""
        table = self._table
        wanted = [] if name is None else [table.c.name == name]
        listed = select(*(column for column in table.c if column.name != "content")).where(*wanted)
        with self._database.reading() as connection:
            rows = connection.execute(listed.order_by(table.c.id).limit(limit).offset(offset))
            items = [_summary(row) for row in rows.mappings()]
            total = connection.scalar(select(func.count()).select_from(table).where(*wanted))
        return {"items": items, "total": total, "limit": limit, "offset": offset}

    def _selecting(self, version: str) -> list[ColumnElement[bool]]:
        if version != "approved":
            return [self._table.c.version == int(version)] if version else []
        if "status" not in self._table.c:
            raise NotFoundError(
                f"{self._noun}_not_found",
                f"Only calibrations are approved. Name a {self._noun} as name or name@version.",
            )
        return [self._table.c.status == "approved"]

    def _latest(self, connection: Connection, *wanted: ColumnElement[bool]) -> RowMapping | None:
        query = select(self._table).where(*wanted).order_by(self._table.c.version.desc()).limit(1)
        return connection.execute(query).mappings().first()


class Store:
    """All that is kept in one database."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.matrices = Versions(database, tables.matrices, "matrix")
        self.calibrations = Versions(database, tables.calibrations, "calibration")
        self.jobs = Jobs(database)


def _record(row: RowMapping) -> Record:
    return Record(_summary(row), orjson.loads(row["content"]), row["content_hash"])


def _summary(row: RowMapping) -> dict[str, Any]:
    shown = {str(key): value for key, value in row.items() if key not in _UNLISTED}
    ref = f"{row['name']}@{row['version']}"
    return {"ref": ref, **shown, "created_at": timestamp(row["created_at"])}
