"""Limits on X → γγ over mass and lifetime, as a share of the dark matter."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._observation.family import Family
from .._observation.template import Solver
from .._util import checks
from .._util.checks import Array
from .._util.parallel import parallel_map
from .._util.warn import warn, without
from ..cosmology import Cosmology
from ..injection import DecayingParticlePhoton
from ..limits._analysis import MAX_DELTA_TAU
from ..limits._finder import Analysis
from ..limits._points import numbers
from ..limits._scan import count_flags
from ..limits._work import MAX_RELEASE
from ..physics import Physics
from . import _unmodelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE = 40
_MASSES = (1e-3, 1e5)  # eV
_LIFETIMES = (1e6, 1e24)  # s
_MASS_RANGE = (1e-9, 1e8)  # eV; that of `DecayingParticlePhoton`
_MASKS = ("ionizing", "cascade", "plasma")


@dataclass(frozen=True, eq=False, repr=False)
class SensitivityMap:
    """Upper limits on the share of the dark matter that decays to two photons.

    Attributes
    ----------
    m_ev, lifetime
        The masses in eV and the lifetimes in vacuum in s.
    f_dm
        The limits at the level `cl`, with a row for each lifetime; NaN where there is a flag.
    flag
        Empty where there is a limit. ``"unconstrained"`` means that all the dark matter may decay
        so, and ``"nonlinear"`` that the data allow as much energy as the equations hold for.
        `mask` has three more, and `limits.Limit` the rest.
    delta_tau
        The extra optical depth below z = 600 at each limit; None unless the gas is evolved. Above
        0.015 the anisotropies constrain the decay more strongly, and the plot is hatched.

    Examples
    --------
    >>> from spectroxide.sensitivity import sensitivity_map
    >>> found = sensitivity_map(masses=[1.0, 1e5], lifetimes=[1e10])
    >>> print(f"{found.f_dm[0, 0]:.1e}", found.flag[0, 1])
    3.5e-04 cascade
    """

    m_ev: Array
    lifetime: Array
    f_dm: Array
    flag: NDArray[np.str_]
    cl: float
    delta_tau: Array | None = None

    @property
    def mask(self) -> NDArray[np.bool_]:
        """Where the physics is not modelled, and nothing was solved.

        The flag there is ``"ionizing"`` if over 1 % of the photons can ionize hydrogen or helium
        and the physics has no photo-ionization, ``"cascade"`` if they are above 10 keV, and
        ``"plasma"`` if over 1 % are born below the plasma frequency.
        """
        return np.isin(self.flag, _MASKS)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the map, with the reason in each region that has no limit. Return the axes."""
        from .._plot.sensitivity import draw_map

        return draw_map(self, ax, **style)

    def __repr__(self) -> str:
        size = f"{self.lifetime.size} lifetimes × {self.m_ev.size} masses"
        return f"SensitivityMap({size}: {count_flags(self.flag.ravel())})"


def _cell(
    analysis: Analysis, stimulated: bool, place: tuple[float, float]
) -> tuple[float, str, float]:
    """The limit, the flag and the extra optical depth at one lifetime and mass."""
    (lifetime, m_ev), cosmo = place, analysis.solver.cosmo
    decay = DecayingParticlePhoton.from_mass(
        m_ev, 1.0, 1 / lifetime, stimulated=stimulated, cosmo=cosmo
    )
    masked = _unmodelled.reason(decay, cosmo, analysis.solver.physics(decay))
    if masked:
        return np.nan, masked, np.nan
    family = Family(decay, "f_inj", high=decay.f_inj, cosmo=cosmo)
    with without("anisotropies"):  # the map warns once
        found = analysis.point((family, f"m_ev = {m_ev:.3g} and lifetime = {lifetime:.3g}"))
    if found.flag == "unconstrained" and found.physics.large_releases:
        energy = analysis.solver.posed(decay).peak_energy(exchanged=True)
        if energy > MAX_RELEASE:  # the range ends before all of the dark matter is tested
            return np.nan, "nonlinear", np.nan
    return found.upper_limit / decay.f_inj, found.flag, found.delta_tau


def sensitivity_map(
    masses: ArrayLike | None = None,
    lifetimes: ArrayLike | None = None,
    data: Any = None,
    cl: float = 0.95,
    *,
    stimulated: bool = False,
    floor: bool = False,
    foregrounds: Any = None,
    criterion: Any = None,
    physics: Physics | str | None = None,
    cosmo: Cosmology | None = None,
    rtol: float = 5e-3,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> SensitivityMap:
    """`limit` for X → γγ at each mass and lifetime, followed to the present.

    Parameters
    ----------
    masses
        In eV; by default 40 from 1e-3 to 1e5, evenly spaced in the logarithm.
    lifetimes
        In vacuum, in s; by default 40 from 1e6 to 1e24.
    data, cl, floor, foregrounds, criterion, cosmo
        As for `limit`.
    physics
        ``"paper"`` by default. ``"full"`` follows ionizing photons too, and takes longer.
    rtol
        The solver's tolerance. The default is loose, since a limit needs only two digits.
    stimulated
        Whether the CMB stimulates the decay.
    executor, workers, progress
        As for `solve_many`. By default, threads on all cores.

    Examples
    --------
    >>> from spectroxide.sensitivity import sensitivity_map
    >>> sensitivity_map([1.0, 1e3], [1e10, 1e15])
    SensitivityMap(2 lifetimes × 2 masses: 2 limits, 2 ionizing)
    """
    solver = Solver.split(cosmo, {"z_end": 0.0, "rtol": rtol, "physics": physics})[0]
    has_gas = bool(solver.settings.physics and solver.settings.physics.gas)
    analysis = Analysis.checked(data, cl, floor, solver, foregrounds, criterion)._replace(
        brief=not has_gas
    )
    masses = np.geomspace(*_MASSES, _SIZE) if masses is None else masses
    lifetimes = np.geomspace(*_LIFETIMES, _SIZE) if lifetimes is None else lifetimes
    m_ev = numbers("masses", masses, "eV", *_MASS_RANGE)
    lifetime = numbers("lifetimes", lifetimes, "s", positive=True)
    analysis = analysis.for_limits(m_ev.size * lifetime.size, solver.cosmo)
    cells = parallel_map(
        partial(_cell, analysis, checks.flag("stimulated", stimulated)),
        product(lifetime.tolist(), m_ev.tolist()),
        executor=executor,
        workers=workers,
        progress=progress,
        label="sensitivity map",
        unfinished=lambda index: (np.nan, "interrupted", np.nan),
    )
    f_dm, flag, tau = (np.reshape(item, (lifetime.size, -1)) for item in zip(*cells, strict=True))
    if count := int((tau > MAX_DELTA_TAU).sum()):
        warn(
            "anisotropies",
            f"at {count} of the limits the optical depth below z = 600 grows by over "
            f"{MAX_DELTA_TAU}, so the anisotropies constrain the decay more strongly",
        )
    cl = getattr(analysis.judge, "cl", np.nan)
    return SensitivityMap(m_ev, lifetime, f_dm, flag, cl, tau if has_gas else None)
