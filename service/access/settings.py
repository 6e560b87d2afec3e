"""The settings of access."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, Field, model_validator

from service.access.addresses import is_loopback
from service.actors import Role

Auth = Literal["required", "loopback", "off"]


def _untampered(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme != "https" and not (parts.scheme == "http" and is_loopback(parts.hostname)):
        raise ValueError("should begin with https://, as whoever can change the key set can sign")
    return url


class AccessSettings(BaseModel):
    auth: Auth | None = None
    """When absent it is `required`, unless `ratingshift serve` listens on loopback."""
    auth_grace_seconds: float = Field(900.0, ge=0, le=7 * 86_400)
    """How long known keys go on working while the database or the issuer cannot be asked."""
    allowed_hosts: str = ""
    """Host names, with commas between, that are answered without authentication; or `*`."""

    oidc_issuer: str | None = None
    oidc_audience: str | None = None
    oidc_jwks_url: Annotated[str, AfterValidator(_untampered)] | None = Field(None, repr=False)
    oidc_name_claim: str = "sub"
    oidc_roles_claim: str = "roles"
    """Dots lead into objects, as in realm_access.roles."""
    oidc_roles: dict[str, Role] = {role.value: role for role in Role}
    """The role that each value of that claim gives."""

    @model_validator(mode="after")
    def _whole_issuer(self) -> Self:
        given = (self.oidc_issuer, self.oidc_audience, self.oidc_jwks_url)
        if any(given) and not all(given):
            raise ValueError(
                "RATINGSHIFT_OIDC_ISSUER, RATINGSHIFT_OIDC_AUDIENCE and RATINGSHIFT_OIDC_JWKS_URL "
                "go together: set all three"
            )
        return self

    def auth_on(self, host: str | None) -> Auth:
        """The rule for a server on this address. On one that is not known, credentials."""
        is_private = is_loopback(host) and self.oidc_issuer is None
        return self.auth or ("loopback" if is_private else "required")
