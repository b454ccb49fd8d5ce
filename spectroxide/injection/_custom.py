"""A user's own functions as scenarios, so that they can be summed, swept and sampled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from .._util.callables import vectorised
from ..cosmology import Cosmology
from ..physics import Physics
from ._functions import gas_arguments, heat_term, require_function
from ._scenario import Scenario, parameter
from ._terms import Field, Term


@dataclass(frozen=True)
class CustomHeating(Scenario):
    """Heat at the rate d(Δρ/ρ)/dz = scale · function(z), positive for heating.

    A function that also has the arguments ``x_e`` or ``T_m`` [K] gets those of the heated gas, and
    defaults to ``physics="full"``.

    Examples
    --------
    >>> import spectroxide as sx
    >>> heat = sx.CustomHeating(lambda z: 1e-11 * (1e5 < z < 2e5))
    >>> print(f"{sx.solve(heat, cooling=False).delta_rho_over_rho:.2e}")
    1.00e-06
    """

    amplitude = "scale"
    _gas: ClassVar[tuple[str, ...]] = ()

    function: Callable[..., Any]
    scale: float = parameter("factor on the function", default=1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if gas := gas_arguments(self.function, "z"):
            vars(self).update(_gas=gas, default_physics="full")
        else:
            require_function(self.function, "dq_dz", "z")

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        return [heat_term(self.function, "dq_dz", self._gas, scale=self.scale)]


@dataclass(frozen=True)
class CustomPhotons(Scenario):
    """Photons at the rate dΔn/dz = scale · function(x, z), positive for injection.

    Examples
    --------
    >>> import spectroxide as sx
    >>> source = sx.CustomPhotons(lambda x, z: 1e-9 * sx.planck(x) * x * (1e3 < z) * (z < 2e3))
    >>> print(f"{sx.solve(source, cooling=False).delta_n_over_n:.1e}")
    2.7e-06
    """

    amplitude = "scale"

    function: Callable[..., Any]
    scale: float = parameter("factor on the function", default=1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_function(self.function, "photon_source", "x", "z")

    def source_terms(self, cosmo: Cosmology, physics: Physics) -> list[Term]:
        rate = vectorised(self.function, "photon_source", "x", "z")
        return [Field(lambda x, z: self.scale * rate(x, z))]
