"""A table on fixed frequencies, where a history costs one evaluation and a few small products."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._util import checks
from ..._util.checks import Array
from ..._util.warn import warn
from ...cosmology import Cosmology
from ...errors import AccuracyWarning, InputError
from ...injection import Scenario, SingleBurst
from ...injection._problem import Z_END, Z_START, default_window
from ...injection._profiles import SMOOTH_EDGES
from ...injection._terms import Heat
from ...physics.switches import PAPER
from ...shapes import y_shape
from .. import _gas
from .history import heat_scenario, heat_terms, holds_numbers
from .kernel import Kernel
from .response import SMALL, check_small
from .samples import COUNT, Panels, Rate, Samples

# Panels, and nodes in each, on which the table is a polynomial, and on which a decay's rate is.
_TABLE_PANELS, _RATE_PANELS = (32, 6), (8, 14)
_ROUGH = 1e-3  # warn of an array if this share of its heat is in doubt


class ProjectedTable:
    """A `GreensTable` on fixed frequencies, as its ``project`` returns it.

    Call it with a history to get Δn at `x`: the spectrum of the table's ``convolve``.

    Attributes
    ----------
    x
        The frequencies hν/kT.
    z
        The rising redshifts at which a history is sampled, at most 0.45 % apart in 1 + z.
    """

    def __init__(self, _kernel: Kernel, _cosmo: Cosmology, _x: Array, _strip: bool) -> None:
        self._kernel, self._cosmo, self._strip = _kernel, _cosmo, _strip
        self._z_end, self._z_start = max(_kernel.z[0], Z_END), min(_kernel.z[-1], Z_START)
        samples = self._samples = Samples(self._z_end, self._z_start)
        self.x, self.z = _x, samples.z
        for array in (self.x, self.z):
            array.flags.writeable = False

        # A spectrum is a sum of the table's rows, a temperature shift, and a y-distortion for
        # the heat that the gas has yet to pass on when the run ends.
        rows, shift = _kernel.columns(_x.ravel(), _strip)
        self._spectra = np.vstack([rows, shift, y_shape(_x.ravel()) / 4])
        by_end, by_today = (_gas.delivered(self.z, z, False, _cosmo) for z in (self._z_end, 0))
        self._to_totals = samples.widths[1] * np.array([np.ones(COUNT), by_end - by_today])
        panels = Panels(samples, *_TABLE_PANELS)
        self._to_nodes = panels.to_samples
        self._to_rows = _kernel.in_z.interpolate(
            np.eye(_kernel.z.size), np.log1p(panels.z)
        ).T.copy()

        # The built-in rates are costly but smooth, so they get one matrix on a few nodes.
        self._smooth = Panels(samples, *_RATE_PANELS)
        basis = np.kron(np.eye(_RATE_PANELS[0]), self._smooth.to_samples.T)
        self._smooth_spectra = np.array([self._spectrum(rate) for rate in basis])

    def __call__(self, history: Any) -> Array:
        """Δn at `x`.

        Parameters
        ----------
        history
            A function of z giving d(Δρ/ρ)/dz, or heat scenarios in any form that `solve` takes.
            What the samples do not resolve, such as a jump, is sampled more finely, which is
            slower. Only a feature of a function that fits between two of `z` can escape.

            Or the values of d(Δρ/ρ)/dz at `z`, along the last axis of an array; other axes count
            histories, and come first in the result. Rough values give an `AccuracyWarning`.
        """
        if callable(history):
            delta_n = self._of_function(partial(_evaluate, history))
        elif not isinstance(history, Scenario) and holds_numbers(history):
            return self._of_array(history)
        else:
            history = heat_scenario(history)
            delta_n = self._of_scenario(history)
        if delta_n is None:
            return self._kernel.convolve(history, self._cosmo).at(self.x, self._strip)
        return delta_n.reshape(self.x.shape)[()]

    def _spectrum(self, rate: Array) -> Array:
        """The flat Δn of a rate at `z`."""
        surviving = (self._samples.widths[0] * rate).reshape(-1, len(self._to_nodes))
        rows = self._to_rows.dot(surviving.dot(self._to_nodes).ravel())
        return np.concatenate([rows, self._to_totals.dot(rate)]).dot(self._spectra)

    def _checked_spectrum(self, rate: Array, size: float) -> Array:
        if size > SMALL:
            check_small(np.abs((self._samples.widths[1] * rate)[::-1].cumsum()).max())
        return self._spectrum(rate)

    def _of_function(self, function: Rate) -> Array | None:
        resolved = self._samples.resolve(function)
        return None if resolved is None else self._checked_spectrum(*resolved)

    def _of_scenario(self, scenario: Scenario) -> Array | None:
        """None if the scenario has heat or features that the samples would miss."""
        z_start, z_end = default_window(scenario, self._cosmo, PAPER)
        if z_start > self._z_start or z_end != Z_END:
            return None
        terms, delta_n = heat_terms(scenario, self._cosmo), None
        if all(term.edges is SMOOTH_EDGES for term in terms):
            delta_n = self._of_smooth_terms(terms)
        if delta_n is None and not any(map(self._too_narrow, terms)):
            if type(scenario) is SingleBurst and scenario._burst.edges[-1] > self._z_end:
                # A whole Gaussian that spans several samples needs no search for roughness.
                delta_n = self._checked_spectrum(
                    _total_rate(terms, self.z), abs(scenario.delta_rho)
                )
            else:
                delta_n = self._of_function(partial(_total_rate, terms))
        if delta_n is not None:
            scenario.check_run(z_start, self._z_end, self._cosmo, PAPER)
        return delta_n

    def _of_smooth_terms(self, terms: list[Heat]) -> Array | None:
        if not terms:
            return np.zeros(self.x.size)
        rate = terms[0].rate(self._smooth.z)
        for term in terms[1:]:
            rate = rate + term.rate(self._smooth.z)
        size = self._smooth.size_if_smooth(rate)
        return None if size is None or size > SMALL / 2 else rate.dot(self._smooth_spectra)

    def _too_narrow(self, term: Heat) -> bool:
        """Whether two of a term's edges are closer than two samples."""
        if term.edges is None:
            return False
        a_inv = 1 + term.edges
        return bool((a_inv[:-1] < a_inv[1:] * (1 + self._samples.step)).any())

    def _of_array(self, values: Any) -> Array:
        rates = checks.array("history", values)
        if rates.shape[-1:] != self.z.shape:
            raise InputError(
                f"history must hold d(Δρ/ρ)/dz at the {COUNT} redshifts of the projection's z, "
                f"got shape {rates.shape}; for other redshifts, use TabulatedHeating"
            )
        spectra, worst = [], 0.0
        for rate in rates.reshape(-1, COUNT):
            size, doubt = self._samples.survey(rate)
            spectra.append(self._checked_spectrum(rate, size))
            worst = doubt if doubt > worst else worst
        if worst > _ROUGH:
            warn(
                "undersampled_history",
                f"history changes abruptly between its samples, so {100 * min(worst, 1):.3g} % of "
                "its heat is in doubt; pass it as a function to have it resolved",
                AccuracyWarning,
            )
        return np.array(spectra).reshape(rates.shape[:-1] + self.x.shape)[()]

    def __repr__(self) -> str:
        return (
            f"ProjectedTable({self.x.size} frequencies, z from {self._z_end:g} to "
            f"{self._z_start:g})"
        )


def _evaluate(dq_dz: Callable[[Array], Any], z: Array) -> Array | None:
    """A user's rate. Anything unusual is left to the adaptive path, which explains it."""
    try:
        with np.errstate(all="ignore"):
            rate = dq_dz(z)
    except Exception:
        return None
    usual = type(rate) is np.ndarray and rate.shape == z.shape and rate.dtype.kind == "f"
    return rate if usual else None


def _total_rate(terms: list[Heat], z: Array) -> Array:
    """The sum of some terms at rising z."""
    total = np.zeros(z.size)
    for term in terms:
        acts = slice(None) if term.edges is None else slice(*z.searchsorted(term.edges[[-1, 0]]))
        if z[acts].size:
            total[acts] += term.rate(z[acts])
    return total
