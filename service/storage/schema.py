"""Brings a database to the newest schema."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import exc

from service import VERSION
from service.errors import SetupError, UnavailableError
from service.storage.database import Database


def migrate(database: Database) -> None:
    """In one transaction under the write lock, so that processes may start together."""
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    try:
        with database.writing() as connection:
            options = {"version_table": "ratingshift_schema"}
            current = MigrationContext.configure(connection, opts=options).get_current_revision()
            if current is not None and current not in known:
                raise SetupError(
                    "database_too_new",
                    f"The database at {database.address} has schema {current}, which is newer than "
                    f"ratingshift {VERSION} knows. Upgrade ratingshift; nothing was changed.",
                )
            config.attributes.update(connection=connection, **options)
            command.upgrade(config, "head")
    except (UnavailableError, exc.DBAPIError) as error:
        raise SetupError(
            "database_unusable",
            f"The database at {database.address} cannot be used: {_first_cause(error)}. "
            "Check it, and RATINGSHIFT_DATABASE_URL.",
        ) from error


def _first_cause(error: BaseException) -> str:
    while error.__cause__ is not None:
        error = error.__cause__
    return str(error).partition("\n")[0]
