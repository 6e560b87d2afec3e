"""Settings, read from RATINGSHIFT_ variables when the service starts."""

from platformdirs import user_data_path
from pydantic import Field, NonNegativeInt, PositiveInt, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from service.access.settings import AccessSettings
from service.errors import SetupError
from service.limits import Limits
from service.serving.settings import ServingSettings


def _sqlite_in_data_folder() -> str:
    return f"sqlite:///{user_data_path('ratingshift', appauthor=False) / 'ratingshift.sqlite3'}"


class Settings(BaseSettings, Limits, ServingSettings, AccessSettings):
    model_config = SettingsConfigDict(env_prefix="RATINGSHIFT_", env_ignore_empty=True)

    database_url: str = Field(default_factory=_sqlite_in_data_folder, repr=False)

    dask_scheduler: str | None = Field(None, pattern=r"^((tcp|tls)://)?[^\s/]+:[0-9]{1,5}$")
    """As tcp://host:8786. When absent, simulations run on this process's threads."""
    simulation_threads: PositiveInt | None = None
    """For each running job; one a core when absent."""
    job_runners: NonNegativeInt = 2
    """The jobs that a process runs at once. With 0 it only queues them, for other replicas."""
    job_lease_seconds: float = Field(15.0, ge=1, le=86_400)
    """How long a runner may be silent before another takes its job."""


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        # The values are left out, as some are secrets.
        faults = [
            "".join(f"RATINGSHIFT_{str(name).upper()}: " for name in fault["loc"][:1])
            + f"{fault['msg'].removeprefix('Value error, ')}."
            for fault in error.errors()
        ]
        raise SetupError("invalid_setting", " ".join(faults)) from None
    except SettingsError:  # only this setting is parsed as JSON
        raise SetupError(
            "invalid_setting",
            'RATINGSHIFT_OIDC_ROLES should be a JSON object, such as {"validators": "approver"}.',
        ) from None
