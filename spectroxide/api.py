"""The entry point: from an injection to a spectrum."""

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _gas, pde
from ._model import COSMOLOGICAL, Model, bind
from ._util import checks
from ._util.warn import warn, without
from .cosmology import Cosmology
from .errors import InputError, UnphysicalError
from .greens import GreensTable
from .greens._methods import evolve as evolve_linearly
from .injection import CustomHeating, CustomPhotons, Scenario, SingleBurst
from .injection._options import Options
from .injection._problem import Problem, pose
from .injection._scenario import as_scenario
from .physics import Physics
from .physics.release import LARGE, SMALL
from .result import SolverResult

__all__ = ["solve"]


def _gather(
    injection: Any, dq_dz: Any, photon_source: Any, parameters: dict[str, Any], cosmo: Any
) -> tuple[Scenario, Cosmology]:
    """One scenario from all the ways to give a source, and its cosmology."""
    if injection is None and "z_h" in parameters:
        injection = SingleBurst(parameters.pop("z_h"))
    elif "z_h" in parameters and isinstance(injection, Mapping) and "z_h" in injection:
        raise InputError("z_h stands for a single_burst: give it or injection, not both")
    if inspect.isroutine(injection) and not parameters and "z" in Model(injection).missing:
        raise InputError("injection is a model; a function of z goes in dq_dz or photon_source")
    items = injection if isinstance(injection, list | tuple) else [injection]
    is_made = all(item is None or isinstance(item, Scenario | Mapping) for item in items)
    delta_rho = parameters.pop("delta_rho", None) if is_made else None
    scenario, cosmo = bind(injection, parameters, cosmo)
    parts = list(scenario._parts())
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
    return as_scenario(parts), cosmo


def _either(name: str, value: Any, alias: str, other: Any) -> Any:
    if value is not None and other is not None:
        raise InputError(f"{alias} is another name for {name}: give one of them")
    return other if value is None else value


def _check_energy(problem: Problem, scenario: Scenario, method: str) -> None:
    large = problem.physics.large_releases and method == "pde"
    warning, limit = LARGE if large else SMALL
    slack = 1 + 1e-6 * large  # for the quadrature, at the end of the range itself
    if problem.gross_energy() <= slack * warning:
        return
    if (energy := problem.peak_energy(exchanged=True)) <= slack * warning:
        return
    message = f"{_names(scenario)} gives |Δρ/ρ| = {energy:.3g}"
    for field in problem.fields:
        message += f", with photons from x = {field.x_range[0]:.1g} to {field.x_range[1]:.1g}"
    advice = f"; physics='full' follows releases up to {LARGE.largest}"
    if method == "pde" and not energy <= slack * limit:
        held = "releases" if large else "small distortions,"
        raise UnphysicalError(
            f"{message}; the equations hold for {held} up to {limit}{advice * (not large)}"
        )
    if large:
        message += f"; above {warning:.3g}, or 0.3 of the photons' energy before the release, "
        message += "the energy of its source would change the expansion"
    else:
        message += f"; above {warning} it is not a small distortion, as is assumed{advice}"
    warn("large_distortion", message)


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
    x: ArrayLike | None = None,
    z_min: float | None = None,
    z_max: float | None = None,
    table: GreensTable | None = None,
    **parameters: Any,
) -> SolverResult:
    """Compute the spectral distortion that a history of heat or photons leaves.

    All sources add up. With none, the result is the gas's adiabatic cooling alone.

    Parameters
    ----------
    injection
        A model: its name, a dict such as ``{"type": "single_burst", "z_h": 2e5}``, a `Scenario`
        or its class, a list of these, or a function of named parameters that returns one.
    dq_dz
        A function of z giving d(Δρ/ρ)/dz, positive for heating. It may take arrays or scalars.
        If it also has the arguments ``x_e`` or ``T_m``, it gets those of the heated gas.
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
        By default 500, or 0 if the gas is evolved, or a burst or resonance comes after z = 1000.
    z_out
        Earlier redshifts at which to keep the spectrum and T_e too, in ``result.snapshots``.
    cooling
        False leaves out the signal of the unheated gas, so that the result is the injection's.
    rtol
        The error to reach, relative to the peak of the number-conserving intensity. By default
        1e-4 for heat, and 1e-3 for photons and for bursts above z = 2e6.
    n_points
        Fixes the number of frequency nodes, rounded up to 4k + 1; at most 50,000. By default it
        follows from ``rtol``.
    scheme
        The PDE's discretisation: ``"balanced"`` (the default), or the paper's slower ``"imex"``.
    x
        The frequencies of ``result.x``, in place of a dense grid.
    z_min, z_max
        A convolution's limits: ``z_end`` and ``z_start``, for a source that is cut off there.
    table
        With ``method="table"``, the table to use in place of the cached one.
    **parameters
        The model's parameters, such as ``lifetime``, and the cosmology's, such as ``h``.

    Raises
    ------
    InputError
        If an argument is not valid, or |Δρ/ρ| exceeds 0.1; 0.3 with ``physics="full"``.
    SolverError
        If the integration fails, as when more heat is extracted than the electrons hold.

    Examples
    --------
    >>> result = solve({"type": "single_burst", "z_h": 5e5}, delta_rho=1e-5)
    >>> print(f"{result.mu:.2e}")
    1.36e-05
    """
    z_start = _either("z_start", z_start, "z_max", z_max)
    z_end = _either("z_end", z_end, "z_min", z_min)
    options = Options(method, physics, z_start, z_end, z_out, cooling, rtol, n_points, scheme)
    if x is not None and np.ndim(x := checks.array("x", x, positive=True)) > 1:
        raise InputError(f"x must be a flat list of frequencies, got shape {np.shape(x)}")
    if table is not None:
        if method != "table" or not isinstance(table, GreensTable):
            raise InputError("table must be a GreensTable, and needs method='table'")
        cosmo = table.cosmo if cosmo is None else cosmo
    if parameters:  # so that a slip in an option's name gets the nearest option
        model = injection if injection is not None else [] if z_h is None else SingleBurst
        checks.keys("solve", parameters, (*_ARGUMENTS, *Model(model).parameters, *COSMOLOGICAL))
    parameters |= {k: v for k, v in (("z_h", z_h), ("delta_rho", delta_rho)) if v is not None}
    with nullcontext() if z_min is None else without("source_after_end"):
        result = run(*_gather(injection, dq_dz, photon_source, parameters, cosmo), options, table)
    if x is not None:
        result.inputs["x"] = np.ravel(x).tolist()
    return result


def run(
    scenario: Scenario, cosmo: Cosmology, options: Options, table: GreensTable | None = None
) -> SolverResult:
    """`solve`, for arguments that are already bound and checked."""
    problem, method = pose(scenario, cosmo, options), options.method
    _check_energy(problem, scenario, method)
    if method != "pde":
        result = evolve_linearly(problem, method, table)
    else:
        result = (_gas if problem.physics.gas else pde).evolve(problem)
    return dataclasses.replace(result, inputs=problem.inputs(scenario, method))


_ARGUMENTS = ("injection", *(solve.__kwdefaults__ or ()))
