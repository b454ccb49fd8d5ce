"""The entry point: from an injection to a spectrum."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from . import pde
from ._util import checks
from ._util.warn import warn
from .cosmology import Cosmology
from .cosmology._parameters import resolve
from .errors import InputError, UnphysicalError
from .greens._methods import evolve as evolve_linearly
from .injection import CustomHeating, CustomPhotons, Scenario, SingleBurst
from .injection._options import Options
from .injection._problem import Problem, pose
from .injection._scenario import as_scenario
from .physics import Physics
from .result import SolverResult

__all__ = ["solve"]

_ENERGY_LIMIT, _ENERGY_WARNING = 0.1, 0.01


def _gather(injection: Any, dq_dz: Any, photon_source: Any, z_h: Any, delta_rho: Any) -> Scenario:
    """One scenario from all the ways to give a source."""
    parts = list(as_scenario(injection)._parts())
    if z_h is not None:
        if injection is not None:
            raise InputError("z_h stands for a single_burst: give it or injection, not both")
        parts = [SingleBurst(z_h)]
    if delta_rho is not None:
        if len(parts) != 1 or not isinstance(parts[0], SingleBurst):
            raise InputError("delta_rho is the energy of one single_burst, and needs just that")
        burst = parts[0]
        parts = [burst.replace(delta_rho=delta_rho)]
        if isinstance(injection, Mapping):
            own = "delta_rho" in injection
        else:
            own = burst.delta_rho != SingleBurst.delta_rho
        if own and parts[0] != burst:
            raise InputError(f"delta_rho is given twice: {burst.delta_rho:g} and {delta_rho}")
    if dq_dz is not None:
        parts.append(dq_dz if isinstance(dq_dz, Scenario) else CustomHeating(dq_dz))
    if photon_source is not None:
        is_scenario = isinstance(photon_source, Scenario)
        parts.append(photon_source if is_scenario else CustomPhotons(photon_source))
    return as_scenario(parts)


def _check_energy(problem: Problem, scenario: Scenario, method: str) -> None:
    energy = problem.peak_energy()
    if energy <= _ENERGY_WARNING:
        return
    message = f"{_names(scenario)} gives |Δρ/ρ| = {energy:.3g}"
    for field in problem.fields:
        message += f", with photons from x = {field.x_range[0]:.1g} to {field.x_range[1]:.1g}"
    if method == "pde" and not energy <= _ENERGY_LIMIT:
        raise UnphysicalError(
            f"{message}; the equations hold for small distortions, up to {_ENERGY_LIMIT}"
        )
    warn(
        "large_distortion",
        f"{message}; above {_ENERGY_WARNING} it is not a small distortion, as is assumed",
    )


def _names(scenario: Scenario) -> str:
    """The arguments that set the size of a scenario."""
    arguments = {CustomHeating: "dq_dz", CustomPhotons: "photon_source"}
    return " + ".join(
        arguments.get(type(part))
        or (part.amplitude and f"{part.amplitude} = {getattr(part, part.amplitude):g}")
        or type(part).__name__
        for part in scenario._parts()
    )


def solve(
    injection: Any = None,
    *,
    dq_dz: Callable[..., Any] | Scenario | None = None,
    photon_source: Callable[..., Any] | Scenario | None = None,
    z_h: float | None = None,
    delta_rho: float | None = None,
    method: str = "pde",
    physics: Physics | str | None = None,
    cosmo: Cosmology | None = None,
    z_start: float | None = None,
    z_end: float | None = None,
    z_out: ArrayLike | None = None,
    cooling: bool = True,
    rtol: float | None = None,
    n_points: int | None = None,
    scheme: str | None = None,
    **unknown: Any,
) -> SolverResult:
    """Compute the spectral distortion that a history of heat or photons leaves.

    All sources add up. With none, the result is the gas's adiabatic cooling alone.

    Parameters
    ----------
    injection
        A `Scenario`, a dict such as ``{"type": "single_burst", "z_h": 2e5}``, or a list of them.
    dq_dz
        A function of z giving d(Δρ/ρ)/dz, positive for heating. It may take arrays or scalars.
    photon_source
        A function of x and z giving dΔn/dz, positive for injection.
    z_h, delta_rho
        A single burst's redshift, in place of ``injection``, and its Δρ/ρ.
    method
        ``"pde"`` solves the full equation. ``"table"`` and ``"greens_function"`` are linear: one
        uses the PDE's tabulated response, and the other analytic fits to it.
    physics
        ``"paper"``, ``"full"`` or a `Physics`. By default ``"paper"``, unless a part of the
        injection is one of the particle models, which default to ``"full"``.
    cosmo
        The background; ``Cosmology()`` by default.
    z_start
        By default just before a burst or resonance, or at an earlier ``z_out``; else 5e6.
    z_end
        By default 500, or 0 if a burst or resonance comes after z = 1000.
    z_out
        Earlier redshifts at which to keep the spectrum and T_e too, in ``result.snapshots``.
    cooling
        False leaves out adiabatic cooling, so that the result is the injection's alone.
    rtol
        The error to reach, relative to the peak of the number-conserving intensity. By default
        1e-4 for heat, and 1e-3 for photons and for bursts above z = 2e6.
    n_points
        Fixes the number of frequency nodes, rounded up to 4k + 1; at most 50,000. By default it
        follows from ``rtol``.
    scheme
        The PDE's discretisation: ``"balanced"`` (the default), or the paper's slower ``"imex"``.

    Raises
    ------
    InputError
        If an argument is not valid, or |Δρ/ρ| exceeds 0.1.
    SolverError
        If the integration fails, as when more heat is extracted than the electrons hold.

    Examples
    --------
    >>> result = solve({"type": "single_burst", "z_h": 5e5}, delta_rho=1e-5)
    >>> print(f"{result.mu:.2e}")
    1.36e-05
    """
    checks.keys("solve", unknown, _ARGUMENTS)
    options = Options(method, physics, z_start, z_end, z_out, cooling, rtol, n_points, scheme)
    return run(_gather(injection, dq_dz, photon_source, z_h, delta_rho), resolve(cosmo), options)


def run(scenario: Scenario, cosmo: Cosmology, options: Options) -> SolverResult:
    """`solve`, for arguments that are already bound and checked."""
    problem, method = pose(scenario, cosmo, options), options.method
    _check_energy(problem, scenario, method)
    result = pde.evolve(problem) if method == "pde" else evolve_linearly(problem, method)
    return dataclasses.replace(result, inputs=problem.inputs(scenario, method))


_ARGUMENTS = ("injection", *(solve.__kwdefaults__ or ()))
