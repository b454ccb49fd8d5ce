"""A table on fixed frequencies, where a history costs one evaluation and a few small products.

A history is sampled at even steps in ln(1 + z). The midpoint rule is then very accurate for
whatever the samples resolve, and their eighth differences show when they do not.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ... import _checks
from ..._checks import Array
from ..._warn import warn
from ...cosmology import Cosmology
from ...errors import AccuracyWarning, InputError
from ...injection import Scenario
from ...injection._problem import Z_END, Z_START, default_window
from ...injection._profiles import SMOOTH_EDGES
from ...injection._terms import Heat
from ...shapes import y_shape
from .. import _gas
from .._visibility import survival
from .history import heat_scenario, heat_terms
from .kernel import Kernel
from .response import SMALL, check_small

_BLOCKS, _SAMPLES = 64, 32  # samples are then 0.45 % apart in 1 + z
_ORDER = 6  # nodes in each block, between which the table, or a smooth rate, is a polynomial
_NODES = legendre.leggauss(_ORDER)[0]
_TO_SAMPLES = np.linalg.solve(
    legendre.legvander(_NODES, _ORDER - 1).T,
    legendre.legvander((np.arange(_SAMPLES) + 0.5) * 2 / _SAMPLES - 1, _ORDER - 1).T,
)
_TO_NODES = _TO_SAMPLES.T.copy()
# Summed over all samples, this filter gives a jump's worst error, and a lone sample's whole heat.
_ROUGHNESS = np.array([(-1) ** k * math.comb(8, k) for k in range(9)]) / 256
_RESOLVED, _ROUGH = 3e-5, 1e-3  # of the heat: above these, refine a function and warn of an array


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

    def __init__(self, kernel: Kernel, cosmo: Cosmology, x: Array, strip: bool) -> None:
        self._kernel, self._cosmo, self._strip = kernel, cosmo, strip
        self._z_end, self._z_start = max(kernel.z[0], Z_END), min(kernel.z[-1], Z_START)
        edges = np.linspace(math.log1p(self._z_end), math.log1p(self._z_start), _BLOCKS + 1)
        self._step = (edges[1] - edges[0]) / _SAMPLES
        z = np.expm1(edges[0] + self._step * (np.arange(_BLOCKS * _SAMPLES) + 0.5))
        nodes = (edges[:-1, None] + (edges[1] - edges[0]) * (1 + _NODES) / 2).ravel()
        self.x, self.z, self._z_nodes = x, z, np.expm1(nodes)
        for array in (self.x, self.z):
            array.flags.writeable = False

        self._widths = self._step * (1 + z) * np.array([survival(z), np.ones(z.size)])
        lag = _gas.delivered(z, self._z_end, False, cosmo) - _gas.delivered(z, 0, False, cosmo)
        self._inner_widths = self._widths[:, 4:-4].copy()
        self._totals = self._widths[1] * np.array([np.ones(z.size), lag])
        self._to_rows = kernel.in_z.interpolate(np.eye(kernel.z.size), nodes).T.copy()
        rows, shift = kernel.columns(x.ravel(), strip)
        self._spectra = np.vstack([rows, shift, y_shape(x.ravel()) / 4])

    def __call__(self, history: Any) -> Array:
        """Δn at `x`.

        Parameters
        ----------
        history
            A function of z giving d(Δρ/ρ)/dz, or heat scenarios in any form that `solve` takes.
            What the samples do not resolve, such as a jump, is integrated adaptively instead,
            which is slower. Only a feature of a function that fits between two of `z` can escape.

            Or the values of d(Δρ/ρ)/dz at `z`, along the last axis of an array; other axes count
            histories, and come first in the result. Rough values give an `AccuracyWarning`.
        """
        if callable(history):
            rate = self._sample_function(history)
        elif isinstance(history, np.ndarray) or _holds_numbers(history):
            return self._of_array(history)
        else:
            history = heat_scenario(history)
            rate = self._sample_scenario(history)
        if rate is not None:
            size, roughness = self._survey(rate)
            if roughness < _RESOLVED:
                return self._spectrum(rate, size)
        return self._kernel.convolve(history, self._cosmo).at(self.x, self._strip)

    def _sample_function(self, dq_dz: Any) -> Array | None:
        """The rate at `z`. Anything unusual is left to the adaptive path, which explains it."""
        try:
            with np.errstate(all="ignore"):
                rate = dq_dz(self.z.copy())
        except Exception:
            return None
        usual = type(rate) is np.ndarray and rate.shape == self.z.shape and rate.dtype.kind == "f"
        return rate if usual else None

    def _sample_scenario(self, scenario: Scenario) -> Array | None:
        """The rate at `z`, unless the scenario has heat or features that they would miss."""
        z_start, z_end = default_window(scenario, self._cosmo)
        if z_start > self._z_start or z_end != Z_END:
            return None
        total = np.zeros(self.z.size)
        for term in heat_terms(scenario, self._cosmo):
            if (rate := self._sample_term(term)) is None:
                return None
            total += rate
        scenario._check_window(z_start, self._z_end, self._cosmo)
        return total

    def _sample_term(self, term: Heat) -> Array | None:
        if term.edges is SMOOTH_EDGES:  # such rates are costly, and known to need few nodes
            return (term.rate(self._z_nodes).reshape(_BLOCKS, _ORDER) @ _TO_SAMPLES).ravel()
        if term.edges is None:
            return term.rate(self.z)
        a_inv = 1 + term.edges
        if (a_inv[:-1] < a_inv[1:] * (1 + self._step)).any():
            return None
        rate, acts = np.zeros(self.z.size), slice(*self.z.searchsorted(term.edges[[-1, 0]]))
        rate[acts] = term.rate(self.z[acts])
        return rate

    def _survey(self, rate: Array) -> tuple[float, float]:
        """∫ |rate| dz; and the share of it, or of what survives as a distortion, that is in doubt.

        The doubt is infinite if no sample has any heat, or one is not finite.
        """
        surviving, size = self._widths.dot(np.abs(rate)).tolist()
        if not 0 < surviving <= size < math.inf:
            return size, math.inf
        rough = np.abs(np.correlate(rate, _ROUGHNESS))
        in_surviving, in_all = self._inner_widths.dot(rough).tolist()
        return size, max(in_surviving / surviving, in_all / size)

    def _spectrum(self, rate: Array, size: float) -> Array:
        if size > SMALL:
            check_small(np.abs((self._widths[1] * rate)[::-1].cumsum()).max())
        on_nodes = (self._widths[0] * rate).reshape(_BLOCKS, _SAMPLES).dot(_TO_NODES)
        weights = np.concatenate([self._to_rows.dot(on_nodes.ravel()), self._totals.dot(rate)])
        return weights.dot(self._spectra).reshape(self.x.shape)[()]

    def _of_array(self, values: Any) -> Array:
        rates = _checks.array("history", values)
        if rates.shape[-1:] != self.z.shape:
            raise InputError(
                f"history must hold d(Δρ/ρ)/dz at the {self.z.size} redshifts of the projection's "
                f"z, got shape {rates.shape}; for other redshifts, use TabulatedHeating"
            )
        spectra, worst = [], 0.0
        for rate in rates.reshape(-1, self.z.size):
            size, roughness = self._survey(rate)
            spectra.append(self._spectrum(rate, size))
            worst = max(worst, roughness if roughness < math.inf else 0)
        if worst > _ROUGH:
            warn(
                f"history changes abruptly between its samples, so {100 * worst:.2g} % of its "
                "heat is in doubt; pass it as a function to have it resolved",
                AccuracyWarning,
            )
        return np.array(spectra).reshape(rates.shape[:-1] + self.x.shape)[()]

    def __repr__(self) -> str:
        return (
            f"ProjectedTable({self.x.size} frequencies, z from {self._z_end:g} to "
            f"{self._z_start:g})"
        )


def _holds_numbers(history: Any) -> bool:
    """Whether a list is one of rates, and not of scenarios."""
    while isinstance(history, list | tuple) and history:
        history = history[0]
    return isinstance(history, int | float | np.ndarray | np.number)
