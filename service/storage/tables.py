"""The tables as the newest migration leaves them."""

from typing import Any

from sqlalchemy import (
    Column,
    DateTime,
    Integer,
    MetaData,
    String,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData()


def _versioned(name: str, *columns: Column[Any]) -> Table:
    return Table(
        name,
        metadata,
        Column("id", Integer, primary_key=True),
        Column("name", String(100), nullable=False),
        Column("version", Integer, nullable=False),
        Column("description", Text, nullable=False),
        # JSON as text, which keeps the order of keys and every digit on both databases.
        Column("content", Text, nullable=False),
        Column("content_hash", String(64), nullable=False),
        Column("created_at", DateTime(timezone=True), nullable=False),
        *columns,
        UniqueConstraint("name", "version", name=f"{name}_name_version"),
    )


matrices = _versioned("matrices")
calibrations = _versioned(
    "calibrations",
    Column("method", String(40), nullable=False),
    Column("status", String(20), nullable=False, server_default="draft"),
)
