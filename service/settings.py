"""Settings, read from RATINGSHIFT_ variables when the service starts."""

from platformdirs import user_data_path
from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from service.errors import SetupError
from service.limits import Limits


def _sqlite_in_data_folder() -> str:
    return f"sqlite:///{user_data_path('ratingshift', appauthor=False) / 'ratingshift.sqlite3'}"


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="RATINGSHIFT_", env_ignore_empty=True)

    database_url: str = Field(default_factory=_sqlite_in_data_folder, repr=False)


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        # The values are left out, as some are secrets.
        faults = [
            f"RATINGSHIFT_{str(fault['loc'][0]).upper()}: {fault['msg']}."
            for fault in error.errors()
        ]
        raise SetupError("invalid_setting", " ".join(faults)) from None
