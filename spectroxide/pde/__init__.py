"""The full thermalization equation."""

from ._driver import evolve as evolve

__all__: list[str] = []
