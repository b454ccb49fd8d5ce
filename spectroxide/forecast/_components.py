"""Principal components of the heating history (Chluba & Jeong 2014, arXiv:1306.5751)."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._observation.measurement import Measurement
from .._observation.signals import to_jansky
from .._util import checks
from .._util.checks import Array
from .._util.warn import collect, warn
from ..cosmology import Cosmology
from ..cosmology._parameters import resolve
from ..errors import AccuracyWarning, InputError
from ..injection._problem import Z_END
from ..physics.switches import as_physics
from ..response._cache import cached_response
from ._instrument import as_measurement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Z = np.geomspace(1020, 5e6, 400)  # the redshifts of CLASS, on which the amplitudes' scale depends
_LN_STEP = float(np.log(_Z[1] / _Z[0]))
_CHUNK = 400  # channels; a response of more would take over 300 MB
_RESOLVED = 1e-4  # a component this much weaker than the first is lost in the response's own error


@dataclass(frozen=True, eq=False, repr=False)
class PrincipalComponents:
    """What an instrument can learn of a heating history beyond μ and y, best measured first.

    A history leaves μ, y, a temperature shift and Σ μ_k S_k, where μ_k = Σ E_k d(Δρ/ρ)/d ln z over
    the redshifts `z`, with heating positive. The errors of the μ_k are independent.

    Attributes
    ----------
    shapes
        The spectra S_k in Jy/sr per unit μ_k, with the shape (n, channels).
    modes
        The histories E_k, with the shape (n, redshifts). Each has Σ E² = 1, and its largest value
        is positive.
    errors
        The standard error of each μ_k.
    nu, z
        The channels' frequencies in GHz, and the redshifts.
    cosmo
        The background.

    Examples
    --------
    >>> from spectroxide.forecast import principal_components
    >>> principal_components("specter", n=2).modes.shape
    (2, 400)
    """

    shapes: Array
    modes: Array
    errors: Array
    nu: Array
    z: Array
    cosmo: Cosmology
    _data: Measurement
    _estimator: Array = field(repr=False)  # from Jy/sr at the channels to the μ_k

    def project(self, model: Any) -> Array:
        """The amplitudes μ_k of any spectrum that `Measurement` takes, heat or photons.

        Divide them by `errors` to see which the instrument would detect.
        """
        return self._estimator @ self._data._observe("model", model, self.cosmo)[0]

    def plot(self, fig: "Figure | None" = None, **style: Any) -> "Figure":
        """Draw the modes and their shapes side by side."""
        from .._plot.forecast import draw_components

        return draw_components(self.z, self.modes, self.nu, self.shapes, self.errors, fig, **style)

    def __repr__(self) -> str:
        errors = ", ".join(f"{error:.2g}" for error in self.errors)
        return f"PrincipalComponents({self.nu.size} channels, errors {errors})"


def _heat_response(data: Measurement, cosmo: Cosmology, physics: Any) -> Array:
    """Jy/sr per unit Δρ/ρ, with the shape (redshifts, channels)."""
    from scipy.interpolate import make_interp_spline

    x, physics = data.x(cosmo), as_physics(physics)
    z_end, pieces = 0.0 if physics.gas else Z_END, []
    for part in np.array_split(x, -(-x.size // _CHUNK)):
        response = cached_response(part, cosmo, physics, z_end)
        pieces.append(make_interp_spline(np.log1p(response.z), response.heat, k=5)(np.log1p(_Z)))
    return to_jansky(data.nu, np.hstack(pieces))


def _unweighted_fit(data: Measurement, cosmo: Cosmology) -> Array:
    """The symmetric matrix that takes the plain least-squares fit of T, μ and y off a spectrum."""
    with collect():
        plain = Measurement(data.nu, 0.0, 1.0).marginalise("mu", "y", cosmo=cosmo)
    return plain._projected(cosmo.T_cmb)[0](np.eye(data.nu.size))


def principal_components(
    instrument: Any = "pixie",
    n: int = 4,
    *,
    foregrounds: Any = None,
    weighted: bool = True,
    cosmo: Cosmology | None = None,
    physics: Any = "paper",
) -> PrincipalComponents:
    """Find the heating histories that an instrument measures best, once μ and y are fitted.

    Parameters
    ----------
    instrument, foregrounds
        As for `fisher`. The foregrounds are marginalised along with the temperature, μ and y.
    n
        The number of components.
    weighted
        Whether the fit of the temperature, μ and y is weighted by the noise, which keeps the μ_k
        independent of them. For equal noise in all channels it makes no difference. False gives
        CLASS's shapes for any noise, such as FIRAS's, and takes no foregrounds, not even the data's
        own. Its `errors` are CLASS's too: they hold only if the temperature, μ and y are known,
        and for SPECTER are up to three times too small otherwise.
    cosmo, physics
        As for `solve`. The response to heat is that of a small release.

    Examples
    --------
    >>> import spectroxide as sx
    >>> found = sx.forecast.principal_components("pixie", n=2)
    >>> found.shapes.shape
    (2, 65)
    >>> (abs(found.project(sx.SingleBurst(5e4, delta_rho=1e-6))) > found.errors).tolist()
    [True, False]
    """
    n, cosmo = checks.integer("n", n, low=1), resolve(cosmo)
    data = as_measurement(instrument, "instrument", foregrounds=foregrounds)._without_bounds()
    fitted = data.marginalise("mu", "y", cosmo=cosmo)
    project = fitted._projected(cosmo.T_cmb)[0]
    if n > min(project.dof, _Z.size):
        raise InputError(
            f"n must be at most {min(project.dof, _Z.size)}, which is what {data.nu.size} channels "
            f"leave after the temperature, μ, y and the foregrounds; got {n}"
        )
    if (
        not checks.flag("weighted", weighted)
        and foregrounds is not None
        and foregrounds is not False
    ):
        raise InputError("foregrounds need weighted=True")
    response = _LN_STEP * _heat_response(data, cosmo, physics)
    if weighted:
        seen = project(response)
    else:
        rest = _unweighted_fit(data, cosmo)
        seen = data._noise.whiten(response @ rest)
    modes, strength, directions = (part[:n] for part in _oriented(seen))
    if strength[-1] < _RESOLVED * strength[0]:
        warn(
            "unresolved_components",
            f"only the first {np.sum(strength >= _RESOLVED * strength[0])} components stand out "
            "from the numerical error of the response",
            AccuracyWarning,
        )
    white = directions[:, : data.nu.size]  # the rest of a projected vector belongs to the priors
    shapes = strength[:, None] * np.array([data._noise.colour(row) for row in white])
    estimator = data._noise.weigh(white) / strength[:, None]
    estimator = estimator if weighted else estimator @ rest
    return PrincipalComponents(
        shapes, modes, 1 / strength, data.nu, _Z.copy(), cosmo, data, estimator
    )


def _oriented(seen: Array) -> tuple[Array, Array, Array]:
    """The singular vectors as rows, and the singular values. Each mode's peak is positive."""
    modes, strength, directions = np.linalg.svd(seen, full_matrices=False)
    signs = np.sign(modes[np.abs(modes).argmax(axis=0), np.arange(strength.size)])[:, None]
    return signs * modes.T, strength, signs * directions
