"""The history of a gas that was evolved along with the photons."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._util import checks
from ._util.checks import Array
from ._util.lazy import lazy
from .cosmology import Cosmology, _recfast, _reionization, _timeline
from .errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["EnergyBudget", "GasHistory"]


class EnergyBudget(NamedTuple):
    """Where the energy of a run went, each as a share Δρ/ρ of the photons' energy at the time.

    ``injected + reionization`` equals the sum of the other three, to the result's
    ``energy_residual``.

    Attributes
    ----------
    injected
        What the sources deposited or radiated, after ``f_eff``.
    reionization
        What reionized gas gave the photons. Stars supply it.
    photons
        What is in the spectrum: the result's ``delta_rho_over_rho``.
    atomic_radiation
        Lines and continua of atoms, and free-free emission above the highest frequency. It is
        **not** in the spectrum.
    gas
        What the gas holds as heat and ions, or has lost to expansion. With ``cooling=True`` this
        includes what it would draw from the photons anyway. Binding energy does not redshift, so
        atoms that recombine later return a larger share than they took, and this can be negative.

    Examples
    --------
    >>> import spectroxide as sx
    >>> budget = sx.solve(sx.DecayingParticle(100, 1e-14), physics="full").gas.budget
    >>> print(f"{budget.atomic_radiation / budget.injected:.2f}")
    0.57
    """

    injected: float
    reionization: float
    photons: float
    atomic_radiation: float
    gas: float


@dataclass(frozen=True, eq=False, repr=False)
class GasHistory:
    """The gas of a run with ``physics="full"``, as ``result.gas``.

    It is the true gas also with ``cooling=False``, which only leaves the undisturbed gas's own
    signal out of the spectrum. Before the run's start, and above z ≈ 1e4, it is undisturbed.

    Attributes
    ----------
    delta_tau
        The Thomson depth that the injection adds between z = 600 and the end of the run.
    budget
        Where the energy went, as an `EnergyBudget`.
    z_end
        The lowest redshift at which the gas is known.

    Examples
    --------
    >>> import spectroxide as sx
    >>> gas = sx.solve(sx.DecayingParticle(1e3, 1e-17), physics="full").gas
    >>> print(f"{gas.x_e(20):.3f} {gas.T_m(20):.0f} K, {gas.delta_tau:.2f}")
    0.279 11676 K, 0.36
    """

    delta_tau: float
    budget: EnergyBudget
    z_end: float
    _cosmo: Cosmology  # with RECFAST's ions, and a tau_reio only if the gas was reionized
    _edges: Array  # of the steps in s
    _change: Array  # of x_e and of T_m/T_γ at the stages of each step

    @lazy
    def _cubics(self) -> Array:
        return _recfast.cubics(self._change, 0)

    def _at(self, z: ArrayLike, disturbed: bool) -> tuple[Array, Array]:
        cosmo, z = self._cosmo, checks.array("z", z, low=0)
        disturbed = checks.flag("disturbed", disturbed)
        if disturbed and np.any(z < self.z_end * (1 - 1e-12)):
            raise InputError(
                f"z = {z.min():g} is after the run's end, z_end = {self.z_end:g}; lower z_end"
            )
        gas = _recfast.history(cosmo)
        x_e = np.exp(_timeline.look_up(np.log(gas.x_e(cosmo._f_helium)), z))
        ratio = 1 + _timeline.look_up(gas.delta, z)
        if disturbed and self._change.size:
            change = _recfast.between_stages(self._edges, self._cubics, -np.log1p(z))
            x_e, ratio = x_e + change[0], ratio + change[1]
        share, temperature = _reionization.filling(z, cosmo), cosmo.T_cmb * (1 + z) * ratio
        return (
            x_e + share * (_reionization.electrons(z, cosmo._f_helium) - x_e),
            temperature + share * (_reionization.TEMPERATURE - temperature),
        )

    def x_e(self, z: ArrayLike, disturbed: bool = True) -> Array:
        """Free electrons per hydrogen nucleus; with ``disturbed=False``, without the injection."""
        return self._at(z, disturbed)[0]

    def T_m(self, z: ArrayLike, disturbed: bool = True) -> Array:
        """The temperature in K, averaged over space where that is partly reionized."""
        return self._at(z, disturbed)[1]

    def plot(self, ax: "Any" = None, **style: Any) -> "tuple[Axes, Axes]":
        """Draw x_e and T_m against 1 + z, beside their undisturbed histories.

        `ax` is a pair of axes, such as an earlier call returned.
        """
        from ._plot.gas import draw_gas

        z = np.geomspace(1 + self.z_end, max(1e4, 3 * (1 + self.z_end)), 1000) - 1
        z = np.maximum(z, self.z_end)
        photons = self._cosmo.T_cmb * (1 + z)
        return draw_gas(z, self._at(z, True), self._at(z, False), photons, ax, **style)

    def __repr__(self) -> str:
        x_e, temperature = self._at(self.z_end, True)
        return (
            f"GasHistory(z_end={self.z_end:g}, x_e={x_e:.4g}, T_m={temperature:.4g}, "
            f"delta_tau={self.delta_tau:.3g})"
        )

    def _to_record(self) -> dict[str, Any]:
        return {
            "delta_tau": self.delta_tau,
            "budget": self.budget._asdict(),
            "z_end": self.z_end,
            "cosmo": self._cosmo.to_dict(),
            "step_edges": self._edges,
            "extra_x_e": self._change[0],
            "extra_T_ratio": self._change[1],
        }

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> "GasHistory":
        edges = checks.array("step_edges", record["step_edges"])
        change = checks.array("gas", [record["extra_x_e"], record["extra_T_ratio"]])
        if edges.ndim != 1 or change.shape != (2, 3 * edges.size - 3) or any(np.diff(edges) <= 0):
            raise InputError("the gas's steps must rise, and have three values each")
        budget = (checks.number(name, record["budget"][name]) for name in EnergyBudget._fields)
        return cls(
            checks.number("delta_tau", record["delta_tau"]),
            EnergyBudget(*budget),
            checks.number("z_end", record["z_end"], low=0),
            Cosmology(**record["cosmo"]),
            edges,
            change,
        )

    def __getstate__(self) -> dict[str, Any]:
        return self._to_record()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(self._from_record(state)))
