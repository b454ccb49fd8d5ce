"""A table on fixed frequencies, where a history costs one evaluation and a few small products."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._util import checks
from ..._util.checks import Array
from ..._util.warn import collect, reissue, warn
from ...errors import AccuracyWarning, InputError
from ...injection import Scenario
from ...injection._options import Options
from ...injection._problem import Z_END, Z_START, pose
from ...physics.thermalization import survival
from ...shapes import y_shape
from .. import _gas
from .history import heat_scenario, holds_numbers, nodes_between, only_heat
from .result import SMALL, check_small
from .samples import COUNT, Panels, Samples

if TYPE_CHECKING:
    from .table import GreensTable

_PANELS = 32, 6  # and nodes in each, on which the table is a polynomial
_ROUGH = 1e-3  # warn of an array if this share of its heat is uncertain


class ProjectedTable:
    """A `GreensTable` on fixed frequencies, as its ``project`` returns it.

    Call it with a history to get Δn at `x`: the spectrum of the table's ``convolve``.

    Attributes
    ----------
    x
        The frequencies hν/kT.
    z
        The rising redshifts at which a history is sampled, at most 0.45 % apart in 1 + z.

    Examples
    --------
    >>> from spectroxide import GreensTable
    >>> projected = GreensTable.cached().project([1.0, 4.0], strip=True)
    >>> print(f"{projected(lambda z: 1e-6 / (1 + z))[0]:.2e}")
    -4.69e-06
    """

    def __init__(self, _table: "GreensTable", _x: Array, _strip: bool) -> None:
        kernel, cosmo = _table._kernel, _table.cosmo
        self._table, self._strip = _table, _strip
        self._z_end, self._z_start = (
            float(max(kernel.z[0], Z_END)),
            float(min(kernel.z[-1], Z_START)),
        )
        self._options = Options(physics=_table.physics, cooling=False)
        samples = self._samples = Samples(self._z_end, self._z_start)
        self.x, self.z = _x, samples.z
        for array in (self.x, self.z):
            array.flags.writeable = False

        # A spectrum is a sum of the table's rows, a temperature shift, and a y-distortion for
        # the heat that the gas has yet to pass on when the run ends.
        def totals(z: Array) -> Array:
            lag = _gas.delivered(z, self._z_end, cosmo) - kernel.passed(z, cosmo)
            return np.array([np.ones(z.size), lag])

        rows, shift = kernel.columns(_x.ravel(), _strip)
        self._spectra = np.vstack([rows, shift, y_shape(_x.ravel()) / 4])
        panels = Panels(samples, *_PANELS)
        self._to_nodes, self._to_totals = panels.to_samples, samples.widths[1] * totals(self.z)
        self._to_rows = kernel.in_z.matrix(np.log1p(panels.z)).T.copy()
        self._stencil, z = nodes_between(self._z_end, self._z_start)
        to_rows = kernel.in_z.matrix(np.log1p(z)) * survival(z)[:, None]
        self._responses = np.hstack([to_rows, totals(z).T]) @ self._spectra

    def __reduce__(self) -> tuple[Any, ...]:
        return ProjectedTable, (self._table, self.x, self._strip)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of the first release holds the table's parts."""
        from .table import GreensTable

        table = GreensTable(state["_kernel"], state["_cosmo"], "a pickle")
        vars(self).update(vars(ProjectedTable(table, state["x"], state["_strip"])))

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
            resolved = self._samples.resolve(partial(_evaluate, history))
            delta_n = None if resolved is None else self._checked_spectrum(*resolved)
        elif not isinstance(history, Scenario) and holds_numbers(history):
            return self._of_array(history)
        else:
            history = heat_scenario(history)
            delta_n = self._of_scenario(history)
        if delta_n is None:
            return self._table.convolve(history).at(self.x, self._strip)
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

    def _of_scenario(self, scenario: Scenario) -> Array | None:
        """None if its run is not within the usual one."""
        with collect() as warnings:
            problem = only_heat(pose(scenario, self._table.cosmo, self._options), scenario)
        if problem.z_start > self._z_start or problem.z_end != self._z_end or not problem.heat:
            return None
        for warning in warnings:
            reissue(warning)
        found = self._stencil.gather(problem.heat[0])
        for series in problem.heat[1:]:
            found += self._stencil.gather(series)
        if found[1].dot(found[1]) * found[1].size > SMALL * SMALL:
            check_small(problem.peak_energy())
        return np.asarray(found[0].dot(self._responses))

    def _of_array(self, values: Any) -> Array:
        rates = checks.array("history", values)
        if rates.shape[-1:] != self.z.shape:
            raise InputError(
                f"history must hold d(Δρ/ρ)/dz at the {COUNT} redshifts of the projection's z, "
                f"got shape {rates.shape}; for other redshifts, use TabulatedHeating"
            )
        spectra, worst = [], 0.0
        for rate in rates.reshape(-1, COUNT):
            size, error = self._samples.survey(rate)
            spectra.append(self._checked_spectrum(rate, size))
            worst = error if error > worst else worst
        if worst > _ROUGH:
            warn(
                "undersampled_history",
                f"history changes abruptly between its samples, so {100 * min(worst, 1):.3g} % of "
                "its heat is uncertain; pass it as a function to have it resolved",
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
