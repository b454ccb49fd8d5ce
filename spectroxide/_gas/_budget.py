"""Where the energy of a pass went."""

import numpy as np

from .._util.checks import Array
from ..cosmology import _recfast
from ..gas_history import EnergyBudget
from ..physics.photoionization import THRESHOLDS
from ..physics.rates import _per_particle
from ..result import SolverResult
from ._pass import Pass


class Accounts:
    """The gas's share of the energy, as running sums over the stages.

    What the gas holds is worked out from its state, and what it radiates from its rates, so that
    the two check each other.
    """

    def __init__(self, found: Pass) -> None:
        course, cosmo, cooling = found.course, found.problem.cosmo, found.problem.cooling
        f, change, base = cosmo._f_helium, course.change, course.undisturbed
        self.found, self.per_particle = found, _per_particle(cosmo).heat_capacity[0]

        def running(rate: Array) -> Array:
            sums = np.zeros(rate.size + 1)
            (course.weights * rate).cumsum(out=sums[1:])
            return sums

        # Each is Δ(energy)/ρ_γ, whose rate follows from how it would redshift by itself.
        bound = (
            f * (THRESHOLDS[2] * change[2] - THRESHOLDS[1] * change[1]) - THRESHOLDS[0] * change[0]
        )
        bound /= _recfast.universe(cosmo)["photon_energy"] * (1 + course.z)
        warm = (1 + f + course.x_e) * change[3] + course.extra_electrons * base.delta
        binding = np.append(0, bound) - running(bound)
        thermal = self.per_particle * (np.append(0, warm) + running(warm + course.extra_electrons))

        compton = course.total_compton(cooling)
        drawn = cooling * (course.undisturbed_compton + course.undisturbed_free_free)
        self.gas = thermal + binding + running(found.late * course.filling * compton - drawn)
        radiated = course.deposited - course.net_heat + cooling * course.undisturbed_free_free
        self.radiation = running(radiated - course.shared - found.handed_free_free) - binding
        self.fed_back, self.handed = running(course.fed_back), running(found.handed)
        self.exchanged = course.weights @ (np.abs(course.deposited) + np.abs(drawn))
        self.from_lines = running(course.from_lines)
        self.exchanged += course.weights @ np.abs(course.from_lines)
        self.from_hot = running(cooling * course.hot_compton)

    def close(
        self, part: SolverResult, whole: SolverResult, s: float, recovered: float, reionized: float
    ) -> tuple[EnergyBudget, float]:
        """The budget at s, and its residual. `part` is the photon solver's share of `whole`.

        `recovered` is the Δρ/ρ that the gas counts as radiation but that is in the spectrum, and
        `reionized` that of the reionized gas's free-free emission.
        """
        found, problem, times = self.found, self.found.problem, self.found.times
        stage, f = found.course.stages_until(s), problem.cosmo._f_helium
        reionized += self.from_hot[stage]
        early = times.early_heat.integral(s)
        drawn = (
            problem.cooling * self.per_particle * (2 + 3 * f) * (min(s, times.gas) - times.start)
        )
        injected = early + self.fed_back[stage] + self.from_lines[stage]
        size = self.exchanged + drawn + abs(reionized)
        for series in problem.heat:
            injected += series.integral(s) - series.integral(min(s, times.gas))
        size += np.abs(times.early_heat.panel_amounts).sum()
        gas, radiation = drawn + self.gas[stage], self.radiation[stage] - recovered
        unexplained = 0.0
        if problem.lines or problem.fields or problem.conversions:
            # The photon solver has counted these sources, and says how well in its own residual.
            photons = part.delta_rho_over_rho - (early - drawn + self.handed[stage])
            if found.exchange is not None:
                kept = found.kept().integral(s)
                photons, gas = photons + kept + found.ionizing(s), gas + kept
                radiation += found.ionizing(s)
                if found.before is not None and problem.physics.soft_heating:
                    gas -= found.before.kept(late_only=True).integral(s)
            injected, size = injected + photons, size + abs(photons)
            unexplained = part.energy_residual * abs(photons)
        budget = EnergyBudget(
            *map(float, (injected, reionized, whole.delta_rho_over_rho, radiation, gas))
        )
        missing = injected + reionized - budget.photons - radiation - gas
        return budget, float((missing + unexplained) / size) if size else 0.0
