"""The undisturbed run, about which the equations are linearised."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._core.interpolation import lagrange
from .._core.probe import absorption
from .._gas._course import undisturbed
from .._gas._handover import medium
from .._util.checks import Array
from .._util.lazy import lazy
from ..cosmology import Cosmology, _recfast, _reionization, _timeline
from ..injection._options import Options
from ..injection._problem import Problem
from ..physics.gaunt_grid import kernel_table
from ..physics.rates import Rates, log_rate_table, log_rates_in
from ..physics.switches import FULL, Physics

_X_SOFT = np.array([1e-3])
_MU_DECAY = 0.7768  # dμ/dy = −0.7768 x_c μ (Hu & Silk 1993)


@lru_cache(maxsize=8)
def _log_rates(cosmo: Cosmology, gas: bool, reionized: bool) -> Array:
    """A row for each rate. An evolved gas has its own ions, and absorbs at its own temperature."""
    if not gas:
        return np.ascontiguousarray(log_rate_table(cosmo).T)
    nothing = Problem(cosmo, _timeline.Z_MAX, 0.0, FULL, Options())
    start = float(_timeline.S[_recfast.first_node(cosmo)])
    course = undisturbed(cosmo, reionized, (start, start), (), 1e-4)
    found = medium(nothing, course, _recfast.history(cosmo), np.zeros(_timeline.S.size))
    return np.ascontiguousarray(log_rates_in(cosmo, found.plasma, found.free_free_scale).T)


@dataclass(frozen=True, eq=False)
class Background:
    """The rates of a cosmology at some times s = −ln(1 + z)."""

    cosmo: Cosmology
    physics: Physics
    s: Array

    @property
    def reionized(self) -> bool:
        return self.physics.reionization and self.cosmo.tau_reio is not None

    @lazy
    def filling(self) -> Array:
        """The share of space that is reionized, and so lost to the evolved gas."""
        if not self.reionized:
            return np.zeros(self.s.size)
        return _reionization.filling(np.expm1(-self.s), self.cosmo)

    @lazy
    def _logs(self) -> Array:
        columns = _log_rates(self.cosmo, self.physics.gas, self.reionized)
        return np.stack([lagrange(_timeline.S, row, self.s, 4) for row in columns], axis=1)

    @lazy
    def rates(self) -> Rates:
        return Rates(*np.exp(self._logs.T))

    @lazy
    def compton(self) -> Array:
        """dy/ds, with y = ∫ θ_γ dτ."""
        return self.rates.theta * self.rates.thomson

    def opacity(self, x: Array, times: slice = slice(None)) -> Array:
        """The rate at which a photon is absorbed, (times, x)."""
        return absorption(x, self._logs[times], gaunt=kernel_table(self.physics))

    @lazy
    def soft_opacity(self) -> Array:
        """x² times the opacity, which hardly depends on x for soft photons."""
        return self.opacity(_X_SOFT)[:, 0] * _X_SOFT**2

    @lazy
    def critical_frequency(self) -> Array:
        """Below this x, absorption outruns scattering."""
        return np.sqrt(self.soft_opacity / self.compton)

    @lazy
    def thermalization(self) -> Array:
        """Roughly the rate at which μ decays."""
        return _MU_DECAY * self.critical_frequency * self.compton

    @lazy
    def relaxation(self) -> Array:
        """The rate at which the gas loses the heat that it is given."""
        return 4 * self.compton / self.rates.heat_capacity + 1

    def until_end(self, rate: Array) -> Array:
        """∫ rate ds from each of the rising times to the last, by the trapezoidal rule."""
        steps = (rate[1:] + rate[:-1]) / 2 * np.diff(self.s)
        return np.append(steps[::-1].cumsum()[::-1], 0)
