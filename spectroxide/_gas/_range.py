"""Warn where a run leaves the range of the gas's equations."""

import numpy as np

from .._numerics.curve import Curve
from .._util.warn import warn
from ..errors import UnphysicalError
from ..injection._problem import T_RECOMBINED, Problem
from ..physics.photoionization import THRESHOLDS, ev_per_x
from ..physics.release import LARGE, SMALL
from ._course import Course
from ._supply import Division

_T_HOTTEST = 1e7  # K
_LYMAN_ALPHA = 0.75 * THRESHOLDS[0]


def check_problem(problem: Problem) -> None:
    """Warn of a history that will not be used, and of photons that atoms would scatter."""
    cosmo = problem.cosmo
    if isinstance(cosmo.ionization, Curve):
        warn(
            "ionization_replaced",
            "the gas is evolved with RECFAST's atom, so the cosmology's table of X_e is not used "
            "for it; to keep the table, use physics=Physics.full().replace(gas=False)",
        )
    for line in problem.lines:
        series = line.series
        energy, photons = line.x * ev_per_x(series.s, cosmo), np.abs(series.amounts)
        caught = (energy > _LYMAN_ALPHA) & (energy < THRESHOLDS[0])
        caught &= cosmo.T_cmb * (1 + series.z) < T_RECOMBINED
        if (share := photons[caught].sum() / photons.sum()) > 0.05:
            warn(
                "lyman_photons",
                f"{100 * share:.3g} % of the photons have 10.2 to 13.6 eV after recombination; "
                "hydrogen's Lyman lines would catch them, which is not modelled",
            )


def check_feedback(problem: Problem, times: Division, course: Course) -> None:
    """Refuse too much of the heat that depends on the gas, which is only now known."""
    if not problem.gas_heat:
        return
    amounts = np.append(times.early_heat.panel_amounts, course.weights * course.fed_back)
    limit = (LARGE if problem.physics.large_releases else SMALL).largest
    if (energy := np.abs(amounts.cumsum()).max()) > limit:
        raise UnphysicalError(
            f"the heating gives |Δρ/ρ| = {energy:.3g}; the equations hold up to {limit}"
        )


def check_gas(course: Course) -> None:
    """Warn of gas that is too hot for the fits to its rates, or whose heat comes too late."""
    signal = course.weights * np.abs(course.compton)
    if signal @ course.filling > 0.5 * signal.sum():
        warn(
            "heat_after_reionization",
            "most of the injection's signal would come after reionization, but the reionized gas "
            "is held at 1e4 K, so that part is left out; for an estimate of it, use "
            "physics=Physics.full().replace(reionization=False)",
        )
    temperature = course.cosmo.T_cmb * (1 + course.z) * (1 + course.gas.delta)
    if temperature.max(initial=0) > _T_HOTTEST:
        warn(
            "hot_gas",
            f"the gas reaches {temperature.max():.2g} K at z = {course.z[temperature.argmax()]:.4g}"
            f"; above {_T_HOTTEST:.0e} K its cooling rates and non-relativistic scattering fail",
        )
