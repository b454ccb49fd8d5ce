"""The full thermalization equation."""

from ._driver import evolve as evolve
from ._settings import Settings as Settings

__all__: list[str] = []
