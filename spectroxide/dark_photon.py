"""Resonant conversion into dark photons, and the limits on it."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._model import COSMOLOGICAL, Model
from ._util import checks, datafiles
from ._util.checks import Array
from .constants import ALPHA, C_LIGHT, EV, HBAR, M_ELECTRON
from .cosmology import Cosmology, n_electron
from .cosmology._parameters import resolve
from .errors import InputError, UnphysicalError
from .injection import DarkPhotonResonance
from .injection._dark_photon import resonances as _resonances
from .injection._resonance import warn_of_resonances
from .limits import LimitScan, scan
from .limits._points import numbers
from .physics.background import undisturbed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "DarkPhotonLimits",
    "gamma_con",
    "gc_per_epsilon_sq",
    "limits",
    "plasma_frequency_ev",
    "published_limit",
    "resonance_redshift",
    "resonances",
]

_LABORATORY = {"coulomb": "Coulomb's law", "crows": "CROWS", "dark_srf": "Dark SRF"}


def resonances(eps: Any, m: Any, cosmo: Cosmology | None = None) -> list[tuple[float, float]]:
    """(γ_con, z_res) of every resonance, earliest first, for mixing `eps` and mass `m` in eV.

    There is more than one only if the cosmology has reionization.

    Examples
    --------
    >>> from spectroxide import dark_photon
    >>> print([f"{z:.1e}" for gamma, z in dark_photon.resonances(1e-9, 1e-6)])
    ['1.5e+05']
    """
    model = DarkPhotonResonance(eps, m)
    warn_of_resonances(model.m_ev, resolve(cosmo))
    return [(model.epsilon**2 * gamma, z) for z, gamma in _resonances(model.m_ev, resolve(cosmo))]


def gamma_con(eps: ArrayLike, m: ArrayLike, cosmo: Cosmology | None = None) -> tuple[Any, Any]:
    """The conversion parameter and its redshift, (γ_con, z_res), for mixing `eps` and mass `m`.

    `m` is in eV. Numbers give floats, and arrays broadcast. With several resonances, γ_con is
    their sum and z_res the earliest.

    Examples
    --------
    >>> from spectroxide import dark_photon
    >>> gamma, z_res = dark_photon.gamma_con(1e-9, 1e-6)
    >>> print(f"{gamma:.1e} at z = {z_res:.1e}")
    9.7e-08 at z = 1.5e+05
    """
    given = checks.array("epsilon", eps), checks.array("m_ev", m, "eV")
    try:
        pairs = np.broadcast(*given)
    except ValueError:
        shapes = " and ".join(str(item.shape) for item in given)
        raise InputError(f"eps and m must broadcast, got shapes {shapes}") from None
    every = [resonances(mixing, mass, cosmo) for mixing, mass in pairs]
    gamma = np.reshape([sum(gamma for gamma, _ in found) for found in every], pairs.shape)
    z_res = np.reshape([found[0][1] for found in every], pairs.shape)
    return (gamma, z_res) if pairs.shape else (float(gamma), float(z_res))


def gc_per_epsilon_sq(
    m_ev: Any, cosmo: Cosmology | None = None
) -> tuple[float, float] | tuple[None, None]:
    """`gamma_con` at ε = 1: (γ_con/ε², z_res), or (None, None) for a mass with no resonance.

    Examples
    --------
    >>> from spectroxide.dark_photon import gc_per_epsilon_sq
    >>> print(f"{gc_per_epsilon_sq(1e-6)[0]:.2e}")
    9.66e+10
    """
    mass, cosmo = checks.number("m_ev", m_ev, "eV", positive=True), resolve(cosmo)
    try:
        return gamma_con(1.0, mass, cosmo)
    except UnphysicalError:
        return None, None


def resonance_redshift(m_ev: Any, cosmo: Cosmology | None = None) -> float | None:
    """The earliest z at which the plasma frequency equals the mass in eV; None if it never does.

    Examples
    --------
    >>> from spectroxide.dark_photon import resonance_redshift
    >>> print(f"{resonance_redshift(1e-6):.2e}")
    1.49e+05
    """
    return gc_per_epsilon_sq(m_ev, cosmo)[1]


def plasma_frequency_ev(z: ArrayLike, cosmo: Cosmology | None = None) -> Any:
    """The free electrons' ħω_pl in eV: the photon's mass in a uniform gas.

    Examples
    --------
    >>> from spectroxide.dark_photon import plasma_frequency_ev
    >>> print(f"{plasma_frequency_ev(1e5):.1e}")
    5.5e-07
    """
    return np.sqrt(4 * math.pi * ALPHA * HBAR**3 * C_LIGHT * n_electron(z, cosmo) / M_ELECTRON) / EV


def published_limit(name: str = "ccj24") -> tuple[Array, Array]:
    """A published curve, as masses in eV and limits on ε, to be joined by lines in log-log.

    ``"ccj24"`` is the FIRAS limit of Chluba, Cyr & Johnson (2024). ``"coulomb"``, ``"crows"`` and
    ``"dark_srf"`` are from laboratories, and are good to 5 % on a plot.

    Examples
    --------
    >>> from spectroxide import dark_photon
    >>> masses, epsilon = dark_photon.published_limit()
    >>> print(f"{epsilon.min():.0e}")
    3e-08
    """
    checks.choice("name", name, ("ccj24", *_LABORATORY))
    rows = [row[1:] for row in datafiles.rows("dark_photon_limits.csv") if row[0] == name]
    masses, epsilon = np.array(rows, dtype=float).T
    return masses, epsilon


@dataclass(frozen=True, eq=False, repr=False)
class DarkPhotonLimits(LimitScan):
    """Limits on the kinetic mixing. ``flag`` is ``"no_resonance"`` for a mass that has none.

    Attributes
    ----------
    z_res
        The redshift of each mass's earliest resonance; NaN if it has none.

    Examples
    --------
    >>> from spectroxide import dark_photon
    >>> print(dark_photon.limits([1e-6, 1.0]).flag.tolist())
    ['', 'no_resonance']
    """

    z_res: Array

    @property
    def m_ev(self) -> Array:
        """The masses in eV, in the order given."""
        return self.values

    @property
    def epsilon(self) -> Array:
        """The upper limits on ε; NaN where there is a ``flag``."""
        return self.upper_limit

    def columns(self) -> dict[str, Any]:
        return {"m_ev": self.values, "z_res": self.z_res} | super().columns()

    @classmethod
    def _own_columns(cls, columns: Mapping[str, Any]) -> dict[str, Any]:
        return {"z_res": np.array(columns["z_res"], float)}

    def plot(self, ax: "Axes | None" = None, *, published: bool = True, **style: Any) -> "Axes":
        """Draw the excluded region, with the published limits on new axes. Return the axes."""
        from ._plot.limits import draw_published

        published = published and (ax is None or not ax.lines)
        ax = super().plot(ax, **{"label": "spectroxide"} | style)
        if published:
            laboratory = {label: published_limit(name) for name, label in _LABORATORY.items()}
            draw_published(ax, {"Chluba, Cyr & Johnson 2024": published_limit()}, laboratory)
        return ax


def limits(
    masses: ArrayLike, cl: float = 0.95, floor: bool = False, *, data: Any = None, **options: Any
) -> DarkPhotonLimits:
    """Upper limits on the kinetic mixing ε (the paper's section 6).

    A mass that has no resonance, or whose limit is beyond the linear regime, gets a flag and NaN.

    Parameters
    ----------
    masses
        The dark photon's masses in eV.
    cl
        The confidence level of the one-sided limit.
    floor
        False follows the paper. True moves a negative best fit to zero first, which gives the
        limits of Chluba, Cyr & Johnson (2024).
    data
        FIRAS by default, or a mock or an instrument.
    **options
        Those of `limits.scan`, such as ``physics``, ``cosmo`` and ``workers``.

    Examples
    --------
    >>> print(f"{limits([1e-6]).epsilon[0]:.2e}")
    2.61e-08
    """
    axis = numbers("masses", masses, "eV", positive=True)
    found = scan(DarkPhotonResonance, "m_ev", axis, data, cl, floor=floor, **options)
    cosmo = Model(
        DarkPhotonResonance,
        (),
        {k: options[k] for k in COSMOLOGICAL if k in options},
        options.get("cosmo"),
    ).cosmo
    cosmo = undisturbed(cosmo, found[0].physics)
    points, z_res = list(found._points), np.full(axis.size, math.nan)
    for index, mass in enumerate(axis.tolist()):
        try:
            z_res[index] = _resonances(mass, cosmo)[0].z
        except UnphysicalError:
            points[index] = dataclasses.replace(points[index], flag="no_resonance")
    return DarkPhotonLimits._of(found._axes, points, z_res=z_res, inputs=found.inputs)
