"""The full thermalization equation."""

from ._driver import default_rtol as default_rtol
from ._driver import evolve as evolve
from ._driver import evolve_in as evolve_in
from ._medium import Absorber as Absorber
from ._medium import Exchange as Exchange
from ._medium import Medium as Medium
from ._setting import released_energy as released_energy

__all__: list[str] = []
