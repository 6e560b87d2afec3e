"""The caller of a request, as the guard found it."""

from dataclasses import dataclass, replace

from fastapi import Request

from service.actors import Actor, Role


@dataclass(frozen=True)
class Caller:
    actor: Actor
    roles: frozenset[Role]
    """Its own, and those below."""


def actor_of(http: Request) -> Actor:
    state = http.scope["state"]
    actor: Actor = state["actor"]
    return replace(actor, request_id=state.get("request_id"))
