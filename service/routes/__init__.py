"""The routes. Each hands a request to an operation, and its answer to a writer."""

import pkgutil
from importlib import import_module

from fastapi import APIRouter

_FIRST = "stress"  # routes are tried in order, and it has the most to lose by waiting


def routers() -> list[APIRouter]:
    """The `router` of every module in this package."""
    names = sorted((module.name for module in pkgutil.iter_modules(__path__)), key=_FIRST.__ne__)
    return [import_module(f"{__name__}.{name}").router for name in names]
