"""The result of a Fisher forecast."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._util.checks import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Expected errors, with the temperature and the foregrounds marginalised.

    Attributes
    ----------
    values, units
        Each parameter's central value and its unit, by name.
    covariance
        The inverse of the Fisher matrix, in the order of `names`.

    Examples
    --------
    >>> from spectroxide.forecast import fisher
    >>> print(fisher({"mu": 2e-8, "y": 2e-6}).summary())
    mu = 2e-08 ± 1.39e-08
    y = 2e-06 ± 1.21e-09
    """

    values: dict[str, float]
    covariance: Array
    units: dict[str, str]

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters."""
        return tuple(self.values)

    @property
    def _sigma(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    @property
    def sigma(self) -> dict[str, float]:
        """Each parameter's standard error, with the others marginalised."""
        return dict(zip(self.names, self._sigma.tolist(), strict=True))

    @property
    def correlation(self) -> Array:
        """The correlation matrix, in the order of `names`."""
        return self.covariance / np.outer(self._sigma, self._sigma)

    def summary(self) -> str:
        """A line for each parameter."""
        return "\n".join(
            f"{name} = {self.values[name]:.3g} ± {sigma:.3g} {self.units[name]}".rstrip()
            for name, sigma in self.sigma.items()
        )

    def plot(self, fig: "Figure | None" = None, **style: Any) -> "Figure":
        """Draw the 68 % and 95 % ellipses in a triangle. Pass the figure back to add another."""
        from .._plot.forecast import draw_ellipses
        from .._plot.limits import axis_label

        labels = [axis_label(name, unit) for name, unit in self.units.items()]
        centre = np.array(list(self.values.values()))
        return draw_ellipses(labels, centre, self._sigma, self.correlation, fig, **style)

    def __repr__(self) -> str:
        return f"Forecast({', '.join(self.summary().splitlines())})"
