"""The curves of an atlas, their table and their figure."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._model import Model, Parameter
from .._storage import files
from .._storage.comma_separated import as_csv
from .._util import checks
from .._util.checks import Array
from ..errors import InputError
from ._pages import PAGES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT_VERSION = 1
_COLUMNS = "page,curve,parameter,value,unit,amplitude,limit,limit_unit,beta_prime,flag,warnings"


class Bound(NamedTuple):
    """One curve of upper limits.

    Attributes
    ----------
    values, limits
        The page's parameter, and the limit at each value; NaN where there is none.
    flags
        For each point, empty or why it has no limit; see `Limit`.
    warnings
        For each point, the codes of the warnings that `limit` gives there.
    beta_prime
        For black holes, each limit as β′. Otherwise NaN.

    Examples
    --------
    >>> import spectroxide as sx
    >>> atlas = sx.atlas.compute(models="pbh_evaporation", missions=(), points=2)
    >>> atlas.pages["pbh_evaporation"]["data"].warnings[-1]
    ('late_cascade',)
    """

    values: Array
    limits: Array
    flags: tuple[str, ...]
    warnings: tuple[tuple[str, ...], ...]
    beta_prime: Array


def axes_of(name: str) -> tuple[Parameter, Parameter]:
    """The parameter that a page scans, and the one that it limits."""
    model = Model(PAGES[name].model)
    return model.parameter(PAGES[name].over), model.parameter(model.amplitude)


@dataclass(frozen=True, eq=False, repr=False)
class Atlas:
    """Limits on the particle models, from `compute`.

    Attributes
    ----------
    pages
        For each model, and each target of ``dm_scattering``, its curves by name: ``"data"``, each
        mission, ``"published"``, and ``"repeated"``, which is ours by that paper's criterion, at
        its points, with FIRAS and Planck 2018's cosmology.
    settings
        The arguments of `compute` that the numbers depend on, as plain data.

    Examples
    --------
    >>> import spectroxide as sx
    >>> atlas = sx.atlas.compute(models="decaying_dm", missions="specter", points=2)
    >>> list(atlas.pages["decaying_dm"])
    ['data', 'specter', 'repeated', 'published']
    """

    pages: dict[str, dict[str, Bound]]
    settings: dict[str, Any]

    def ratio(self, page: str) -> tuple[Array, Array]:
        """A page's parameter, and our limit over the published one by that paper's criterion."""
        curves = self.pages[checks.choice("page", page, self.pages)]
        if "repeated" not in curves:
            raise InputError(f"the published limit on {page} does not come from distortions")
        ours, theirs = curves["repeated"], curves["published"]
        return ours.values, ours.limits / theirs.limits

    def to_csv(self) -> str:
        """Every point as a row of CSV, then comments that give the format and the settings."""
        notes = files.stamp("atlas", _FORMAT_VERSION) | self.settings
        notes["published"] = {
            name: f"{PAGES[name].paper}; {PAGES[name].origin}" for name in self.pages
        }
        rows = []
        for name, curves in self.pages.items():
            over, amplitude = axes_of(name)
            for curve, bound in curves.items():
                for value, limit, flag, codes, beta in zip(*bound, strict=True):
                    row = [name, curve, over.name, _cell(value), over.unit, amplitude.name]
                    row += [_cell(limit), amplitude.unit, _cell(beta), flag, " ".join(codes)]
                    rows.append(row)
        return as_csv(_COLUMNS.split(","), rows, notes)

    def save(self, path: files.PathLike) -> None:
        """Write `to_csv` to a file."""
        files.write_text(path, self.to_csv())

    def plot(self) -> "Figure":
        """Draw every page, and return the figure."""
        from .._plot.atlas import Panel, draw_atlas

        panels = [
            Panel(PAGES[name].title, PAGES[name].label, PAGES[name].is_log, *axes_of(name), curves)
            for name, curves in self.pages.items()
        ]
        return draw_atlas(panels, self.settings["data"], self.settings["cl"])

    def __str__(self) -> str:
        lines = [f"{'page':<23} {'limits':>6}  {'ours/published':<14}  warnings"]
        for name, curves in self.pages.items():
            own, ratio = curves["data"], ""
            if "repeated" in curves:
                known = self.ratio(name)[1]
                ends = np.unique(np.sort(known[np.isfinite(known)])[[0, -1]])
                ratio = "–".join(f"{end:.3g}" for end in ends)
            codes = {code for point in own.warnings for code in point}
            found = f"{np.isfinite(own.limits).sum()}/{own.limits.size}"
            lines.append(f"{name:<23} {found:>6}  {ratio:<14}  {', '.join(sorted(codes))}".rstrip())
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"Atlas({', '.join(self.pages)})"


def _cell(number: float) -> Any:
    return "" if np.isnan(number) else float(f"{number:.6g}")
