from collections.abc import Callable, Mapping
from typing import Any

from .._util.checks import Array

BINDING_ENERGIES: tuple[float, float, float]  # of H, He and He⁺, in eV
STAGE_TIMES: tuple[float, float, float]  # as shares of a step
STAGE_WEIGHTS: tuple[float, float, float]

def integrate(
    universe: Mapping[str, float],
    history: Array,
    s_first: float,
    s_step: float,
    start: Array,
    mesh: Array,
    supply: Any,
    tolerance: float,
    feedback: Callable[[float, float, float], tuple[float, float]] | None = None,
) -> tuple[str | None, float, Array, Array]:
    """Evolve the gas's departure from a history, without the GIL unless there is `feedback`.

    The unknowns are H⁰/H, He⁰/He, He²⁺/He and δ = T/T_γ − 1.

    Parameters
    ----------
    history, s_first, s_step
        The undisturbed unknowns at evenly spaced times, the first two as logarithms. With no
        rows, the departure is the gas itself.
    start, mesh
        The departure at the first of these rising times. A step ends at each of the others.
    supply
        A `spectroxide.cosmology._recfast.Supply`.
    feedback
        More heat and particles, as d(Δρ/ρ)/ds, from s, x_e and T.

    Returns
    -------
    failure, reached
        None, or "collapsed", "stalled" or "too long"; and the last time reached.
    rows
        One for each of the three stages of each step: s, the departure, the undisturbed unknowns,
        and then the fields of `spectroxide._gas._course.Course` from `deposited` to `escaping`.
    survivors
        At each time of the mesh, the Δρ/ρ in each bin of the photons that only the gas follows.
    """

def linearise(
    universe: Mapping[str, float],
    history: Array,
    s_first: float,
    s_step: float,
    knots: Array,
    shares: Array,
    s: Array,
    energy: Array,
) -> Array:
    """A row for each time along the history.

    It holds the Jacobian; the rates from a unit power of heat, of particles, and of a line at that
    time's `energy` in eV; the Compton loss per unit x_e δ; and the share of the line that escapes.
    """

def cross_section(species: int, energy: Array) -> Array:
    """Photo-ionization of H (0), He (1) or He⁺ (2) in m², at energies in eV."""
