"""Connections to SQLite or Postgres, and the lock that orders all writes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, create_engine, exc, func, make_url, select

from service.errors import SetupError, UnavailableError

_WRITE_LOCK = int.from_bytes(b"ratingsh")
_SQLITE_WAIT_SECONDS = 30
_CONNECT_SECONDS = 5


class Database:
    def __init__(self, url: str) -> None:
        self._engine = _engine(_parsed(url))

    @property
    def address(self) -> str:
        """The URL without its password or options."""
        return self._engine.url.set(query={}).render_as_string(hide_password=True)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (exc.OperationalError, exc.InterfaceError, exc.TimeoutError) as error:
            raise UnavailableError(
                "database_unavailable",
                "The database cannot be used at present. Try again shortly; requests with an "
                "inline matrix and model do not need it.",
            ) from error

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction that no other writer, in any process, overlaps."""
        with self.reading() as connection, connection.begin():
            if connection.dialect.name == "sqlite":
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(select(func.pg_advisory_xact_lock(_WRITE_LOCK)))
            yield connection

    def ping(self) -> None:
        with self.reading() as connection:
            connection.execute(select(1))

    def close(self) -> None:
        self._engine.dispose()


def _parsed(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = None
    if url is not None and url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if (
        url is not None
        and url.drivername == "sqlite"
        and url.database not in (None, "", ":memory:")
    ):
        return url
    raise SetupError(
        "invalid_database_url",
        "RATINGSHIFT_DATABASE_URL should read postgresql://user:password@host/database or "
        "sqlite:///path/to/file.",
    )


def _engine(url: URL) -> Engine:
    if url.drivername != "sqlite":
        return create_engine(
            url.set(query={"connect_timeout": str(_CONNECT_SECONDS), **url.query}),
            # A writer must see what the last holder of the lock committed.
            isolation_level="READ COMMITTED",
            pool_pre_ping=True,
            hide_parameters=True,
        )
    folder = Path(str(url.database)).parent
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(
            "invalid_database_url",
            f"The database's folder {folder} cannot be made: {error.strerror}. "
            "Set RATINGSHIFT_DATABASE_URL to a place that can be written.",
        ) from error
    # The driver begins no transaction of its own, so that `writing` can take the lock first.
    options = {"isolation_level": None, "timeout": _SQLITE_WAIT_SECONDS}
    return create_engine(url, connect_args=options, hide_parameters=True)
