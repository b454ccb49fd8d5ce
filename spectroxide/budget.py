"""How much each physical process changes a model's spectrum."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._numerics.grid import BAND
from ._util import checks
from ._util.checks import Array
from ._util.units import ghz_per_x, intensity_per_n
from ._util.warn import collect
from .api import solve
from .errors import InputError, SolverError
from .physics.switches import PAPER, Physics, as_physics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PhysicsBudget", "physics_budget"]

_PROCESSES = {
    "gaunt": "exact Gaunt factors",
    "relativistic_compton": "relativistic Compton scattering",
    "large_releases": "large releases",
    "refraction": "atoms in the photon's mass",
    "gas": "the evolving gas, with all its parts",
    "deposition": "ionization by deposited energy",
    "photoionization": "photo-ionization",
    "soft_heating": "heating by soft photons",
    "reionization": "reionization",
}
_LABELS = _PROCESSES | {"paper": "all of them: physics='paper'"}


@dataclass(frozen=True, eq=False, repr=False)
class PhysicsBudget:
    """What `physics_budget` returns. Printing it gives a table.

    The keys are the switches of `Physics`, and ``"paper"`` for that level as a whole.

    Attributes
    ----------
    nu, delta_I
        Frequencies in GHz, and the spectrum with every process in MJy/sr, without its
        temperature shift.
    differences
        What each process adds to `delta_I`; NaN where the model has no solution without it.
    error
        The solver's estimated error, as a share of the peak. Smaller changes may be noise.
    failures
        Why a model has no solution without a process.

    Examples
    --------
    >>> import spectroxide as sx
    >>> budget = sx.physics_budget(z_h=2e6)
    >>> max(budget.changes, key=budget.changes.get)
    'paper'
    """

    nu: Array
    delta_I: Array
    differences: dict[str, Array]
    error: float
    failures: dict[str, str]

    @property
    def changes(self) -> dict[str, float]:
        """The largest of each process's differences, as a share of the spectrum's peak."""
        peak = np.abs(self.delta_I).max()
        return {name: float(np.abs(item).max() / peak) for name, item in self.differences.items()}

    def plot(self) -> "Figure":
        """Draw the spectrum, above the size of each change."""
        from ._plot.budget import draw_budget

        shown = {
            _LABELS[name]: self.differences[name] for name, size in self.changes.items() if size > 0
        }
        return draw_budget(self.nu, self.delta_I, shown, self.error)

    def __repr__(self) -> str:
        lines = [f"{'process':<38}change, in % of the peak (error {100 * self.error:.1g} %)"]
        for name, change in self.changes.items():
            needed = f"needed: {self.failures[name]}" if name in self.failures else ""
            lines.append(f"{_LABELS[name]:<38}{needed or f'{100 * change:.2g}'}")
        return "\n".join(lines)


def physics_budget(
    injection: Any = None,
    *,
    physics: Physics | str = "full",
    x: ArrayLike | None = None,
    cooling: bool = False,
    **options: Any,
) -> PhysicsBudget:
    """Solve a model with every process, and then without each in turn.

    If ``changes["paper"]`` is below the accuracy that you need, ``physics="paper"`` is enough. That
    run ends where the paper's do by default; the others all end where the first does.

    Parameters
    ----------
    injection, cooling, **options
        As for `solve`, but by default without the signal of the unheated gas.
    physics
        The processes to try.
    x
        The frequencies at which to compare; by default 0.5 ≤ x ≤ 18.

    Examples
    --------
    >>> budget = physics_budget(z_h=2e6)
    >>> print(f"{budget.changes['gaunt']:.1%}, {budget.changes['paper']:.1%}")
    0.4%, 0.5%
    """
    physics = as_physics(physics)
    x = np.geomspace(*BAND, 200) if x is None else checks.array("x", x, positive=True).ravel()
    whole = solve(injection, physics=physics, cooling=cooling, **options)
    nu = x * ghz_per_x(whole.cosmo.T_cmb)
    delta_I = intensity_per_n(nu) * whole.at(x, strip=True)
    if not delta_I.any():
        raise InputError("the model leaves no distortion at these frequencies")

    same_end = options if "z_min" in options else options | {"z_end": whole.z}
    runs = {
        name: (physics.replace(**{name: getattr(PAPER, name)}), same_end)
        for name in _PROCESSES
        if getattr(physics, name) != getattr(PAPER, name)
    }
    runs["paper"] = PAPER.replace(f_eff=physics.f_eff), options
    differences, failures, error = {}, {}, 0.0
    for name, (without, window) in runs.items():
        try:
            with collect():  # what these would warn of is what the budget measures
                result = solve(injection, physics=without, cooling=cooling, **window)
                differences[name] = delta_I - intensity_per_n(nu) * result.at(x, strip=True)
            error = max(error, result.error)
        except (InputError, SolverError) as failure:
            differences[name], failures[name] = np.full(x.size, math.nan), str(failure)
    return PhysicsBudget(nu, delta_I, differences, whole.error + error, failures)
