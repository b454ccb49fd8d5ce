"""A photon table on fixed frequencies: the response of just those channels."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._numerics.series import time_of
from ..._util.checks import Array
from ..._util.warn import collect, reissue
from ...errors import InputError
from ...injection._options import Options
from ...injection._problem import pose
from ...injection._scenario import as_scenario
from ...response._linearity import Linearity
from ...response._sums import Sums
from ._spectra import TOLERANCE

if TYPE_CHECKING:
    from ._table import PhotonTable

_MAX_BYTES = 2e9


class ProjectedPhotonTable:
    """A `PhotonTable` on fixed frequencies, as its ``project`` returns it.

    Call it with photon lines, in any form that `solve` takes, to get Δn at `x`: the spectrum of
    the table's ``convolve``.

    Attributes
    ----------
    x
        The frequencies hν/kT.

    Examples
    --------
    >>> from spectroxide import MonochromaticPhoton, PhotonTable
    >>> projected = PhotonTable.cached(x_range=(1, 5)).project([1.0, 4.0])
    >>> print(f"{projected(MonochromaticPhoton(5.0, 1e-6, 1e5))[0]:.1e}")
    -1.7e-07
    """

    def __init__(self, _table: "PhotonTable", _x: Array, _strip: bool) -> None:
        self._table, self.x, self._strip = _table, _x, _strip
        _x.flags.writeable = False
        spectra, x = _table._spectra, _x.ravel()
        known = spectra.solution
        if (size := known.photons[..., 0].nbytes * x.size) > _MAX_BYTES:
            raise InputError(
                f"x has {x.size} frequencies, which would take {size / 1e9:.2g} GB; give fewer, "
                "or project a table of a smaller range"
            )
        shift = np.eye(spectra.x.size + 1)[:, -1:]
        reading = np.hstack([spectra.reading(x, strip=True), shift])
        photons = np.array([(row @ reading).astype(np.float32) for row in known.photons])
        solution = known._replace(
            heat=known.heat @ reading, photons=photons, spikes=spectra.spikes(x, known.spikes)
        )
        self._sums, self._shift = (
            Sums(solution, spectra.sums.x_range),
            spectra.reading(x, _strip)[-1],
        )
        self._linearity = Linearity(solution, x.clip(1e-9, 500), _table.cosmo, _table.physics)
        self._options = Options(physics=_table.physics, cooling=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return ProjectedPhotonTable, (self._table, self.x, self._strip)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of the first release holds the table's ``convolve``."""
        table = state["_convolve"].__self__
        vars(self).update(vars(ProjectedPhotonTable(table, state["x"], state["_strip"])))

    def __call__(self, injection: Any) -> Array:
        """Δn at `x`. What may be too strong to be linear goes to ``convolve``, which is slower."""
        table, scenario = self._table, as_scenario(injection)
        with collect() as warnings:
            problem = table._checked(pose(scenario, table.cosmo, self._options))
        total = self._sums.add_up(problem)
        if self._linearity.estimate(total).nonlinear > TOLERANCE / 2:
            return table.convolve(scenario).at(self.x, self._strip)
        for warning in warnings:
            reissue(warning)
        shift = total.smooth[-1]
        if time_of(problem.z_start) < self._sums.solution.s[0]:
            shift += table._spectra.thermalized(problem)
        return np.asarray(total.delta_n + shift * self._shift).reshape(self.x.shape)[()]

    def __repr__(self) -> str:
        return f"ProjectedPhotonTable({self.x.size} frequencies)"
