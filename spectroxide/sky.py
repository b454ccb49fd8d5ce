"""The distortions that the standard ΛCDM universe makes, by component."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

from ._util import checks
from ._util.checks import Array
from ._util.warn import warn
from .api import solve
from .cosmology import Cosmology
from .injection import AcousticDamping
from .result import SolverResult
from .shapes import _y_relativistic

__all__ = ["Sky", "lcdm_sky"]

_COMPONENTS = ("damping", "cooling", "late_y", "relativistic")
_Z_END = 200.0  # the gas then parts from the photons' temperature, and soon forms structure
_KT_MAX = 5.0  # keV; hotter gas needs the next order in kT_e


@dataclasses.dataclass(frozen=True, eq=False)
class Sky(Mapping[str, SolverResult]):
    """The standard distortions. Each is a `SolverResult`, and all have the same frequencies.

    It is also a mapping from name to component, which leaves `total` out.

    Attributes
    ----------
    damping
        Silk damping of the primordial sound waves.
    cooling
        Adiabatic cooling of the gas.
    late_y
        The y-distortion from reionization and from groups and clusters of galaxies.
    relativistic
        Its correction of first order in kT_e.
    total
        The sum of those four, which a forecast can take as its fiducial signal.

    Examples
    --------
    >>> from spectroxide import lcdm_sky
    >>> list(lcdm_sky())
    ['damping', 'cooling', 'late_y', 'relativistic']
    """

    damping: SolverResult
    cooling: SolverResult
    late_y: SolverResult
    relativistic: SolverResult
    total: SolverResult

    def __getitem__(self, name: str) -> SolverResult:
        if name not in _COMPONENTS:
            raise KeyError(f"{name!r} is not among {', '.join(_COMPONENTS)}; see .total")
        return getattr(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(_COMPONENTS)

    def __len__(self) -> int:
        return len(_COMPONENTS)


def lcdm_sky(
    *,
    a_s: float = AcousticDamping.a_s,
    n_s: float = AcousticDamping.n_s,
    n_run: float = AcousticDamping.n_run,
    y: float = 2e-6,
    kT_e: float = 1.08,
    cosmo: Cosmology | None = None,
    physics: Any = "paper",
) -> Sky:
    """The standard ΛCDM distortions by component, without the recombination lines.

    The defaults are those of Chluba (2016, arXiv:1603.02496).

    Parameters
    ----------
    a_s, n_s, n_run
        The primordial spectrum, as in `AcousticDamping`.
    y
        The Compton parameter of the late universe.
    kT_e
        The temperature of that gas in keV, weighted by y.
    cosmo
        The background; ``Cosmology()`` by default.
    physics
        As in `solve`, for the damping and the cooling. At any level they end at z = 200: `y` is
        that of the whole late universe, so reionization is counted there, and not solved for.

    Examples
    --------
    >>> from spectroxide import lcdm_sky
    >>> print(f"{lcdm_sky().late_y.y:.1e}")
    2.0e-06
    """
    y, kT_e = checks.number("y", y, "", 0, 1e-3), checks.number("kT_e", kT_e, "keV", 0, 100)
    if kT_e > _KT_MAX:
        warn(
            "hot_gas",
            f"kT_e = {kT_e:g} keV: above {_KT_MAX:g} keV the leading correction is not enough",
        )
    run: dict[str, Any] = {"cosmo": cosmo, "physics": physics, "z_end": _Z_END}
    damping = solve(AcousticDamping(a_s, n_s, n_run), cooling=False, **run)
    cooling = solve(**run)
    grid = damping._grid
    cooling = dataclasses.replace(cooling, _grid=grid, _values=cooling.at(grid.x))

    def exact(delta_n: Array, **inputs: Any) -> SolverResult:
        made = SolverResult(grid, delta_n, damping.cosmo, "analytic", 0.0, 0.0, 0.0, inputs=inputs)
        return dataclasses.replace(made, physics=damping.physics)

    late_y = exact(y * grid.y_shape, y=y)
    relativistic = exact(y * kT_e * _y_relativistic(grid.x), y=y, kT_e=kT_e)
    total = dataclasses.replace(
        max(damping, cooling, key=lambda part: part.error),  # its error bounds that of the sum
        _values=damping._values + cooling._values + late_y._values + relativistic._values,
        method="sum",
        z=0.0,
        rho_e=None,
        gas=None,
        stats={},
        inputs=damping.inputs | relativistic.inputs | {"cooling": True},
    )
    return Sky(damping, cooling, late_y, relativistic, total)
