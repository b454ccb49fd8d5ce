"""The log-probability, for `sample` and for any other sampler."""

import hashlib
import json
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._model import Model
from .._util import checks
from .._util.checks import Array
from .._util.warn import collect
from .._version import __version__
from ..cosmology import Cosmology
from ..cosmology._camb import provenance
from ..errors import InputError
from ..forecast._instrument import as_measurement
from ..injection._options import Options
from ..physics.switches import PAPER, Physics
from ._gradient import gradient
from ._method import as_options, choose
from ._pools import Spread
from ._priors import Priors
from ._tally import Tally

_LONGEST_LIST = 32


def _by_name(name: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise InputError(f"{name} must be a dict by parameter name, got {given!r:.60}")
    return dict(given)


def _rounded(plain: Any) -> Any:
    """Plain data to fewer digits than machines differ by."""
    return json.loads(json.dumps(plain), parse_float=lambda text: float(f"{float(text):.9g}"))


def _brief(plain: Any) -> Any:
    """Plain data with a digest in place of each long list, such as a table's column."""
    if isinstance(plain, dict):
        return {key: _brief(value) for key, value in plain.items()}
    if not isinstance(plain, list | tuple):
        return plain
    if len(plain) <= _LONGEST_LIST:
        return [_brief(item) for item in plain]
    digest = hashlib.sha256(json.dumps(_rounded(plain)).encode()).hexdigest()
    return f"<{len(plain)} rows, digest {digest[:16]}>"


def _recorded(options: Options) -> dict[str, Any]:
    """The options as plain data. A record that names no physics is of the paper's."""
    plain = {name: getattr(options, name) for name in ("z_start", "z_end", "cooling", "rtol")}
    if options.method != "pde":
        plain["method"] = options.method
    return _rounded(plain) | ({} if options.physics == PAPER else options.plain("physics"))


def _in_units(given: Any, units: Mapping[str, str]) -> Array:
    """A point or rows of points, by position or by name, in the parameters' units."""
    keys = list(given.keys()) if hasattr(given, "keys") else []
    if isinstance(given, Mapping) or any(isinstance(key, str) for key in keys):
        checks.keys("the log-probability", keys, units)
        columns = [given[name] for name in units if name in keys]
    elif isinstance(given, list | tuple):
        if given and (isinstance(given[0], list | tuple) or np.ndim(given[0])):
            return np.array([_in_units(row, units) for row in given])
        columns = list(given)
    else:
        given = given if hasattr(given, "units") else np.asanyarray(given)
        columns = [given[..., i] for i in range(given.shape[-1])] if given.ndim else [given]
    plain = []
    for (name, unit), column in zip(units.items(), columns, strict=True):
        if np.ma.is_masked(column):
            raise InputError(f"{name} has masked entries")
        plain.append(np.asarray(checks._without_unit(name, column, unit), dtype=float))
    return np.stack(np.broadcast_arrays(*plain), axis=-1)


class LogProbability:
    """ln(prior) − χ²/2 of a model, with the temperature and the foregrounds marginalised.

    Call it with a point: the values in the order of `names`, or a dict. An array with a point in
    each row gives an array. It returns −inf outside the prior, and at a point that is unphysical
    or fails: where the package raises `InputError` or `SolverError`. Any other exception is a
    fault of the model, and reaches the caller. Each kind of warning is issued once. It pickles if
    the model does, and threads may share it.

    Parameters
    ----------
    model
        A scenario's name, class, instance or dict, or a list of them; ``"mu"``, ``"y"`` or
        ``"mu_y"``; or a function that takes the parameters by name and returns an injection.
    priors
        For each free parameter, a pair (low, high) for a flat prior or a `scipy.stats`
        distribution. The parameters of `Cosmology`, ``omega_b`` and ``omega_cdm`` may be among
        them, and ``lifetime`` [s] may stand for 1/``gamma_x``.
    fixed
        The values of other parameters. The rest keep their defaults, or the instance's values.
    data
        FIRAS by default; other data, a sum of data or a mock; or a name, as in `limit`.
    foregrounds
        Foregrounds and their priors, in place of the data's own, as in `limit`.
    physics
        ``"paper"``, ``"full"`` or a `Physics`. By default the model's own, as in `solve`.
    cosmo
        The background, apart from its parameters that are in `priors` or `fixed`.
    method
        ``"auto"`` takes the fastest that is accurate. One of `solve`'s is used at every point.
    z_start, z_end, cooling, rtol
        As in `solve`, but without cooling by default.

    Attributes
    ----------
    names
        The free parameters.
    physics
        The `Physics` in use.
    method
        The one in use. ``"linear"`` scales a spectrum that was solved once, which is never done
        with the gas or large releases. ``"response"`` sums the source over a `Response`, and is
        called ``"table"`` for heat alone. Where one that ``"auto"`` chose would not be accurate,
        a point goes to the PDE.

    Examples
    --------
    >>> from spectroxide import LogProbability
    >>> log_p = LogProbability("mu", {"mu": (-1e-3, 1e-3)})
    >>> log_p([2e-3]), log_p.counts["outside_prior"]
    (-inf, 1)
    """

    def __init__(
        self,
        model: Any,
        priors: Mapping[str, Any],
        fixed: Mapping[str, Any] | None = None,
        *,
        data: Any = None,
        foregrounds: Any = None,
        physics: Physics | str | None = None,
        cosmo: Cosmology | None = None,
        method: str = "auto",
        z_start: float | None = None,
        z_end: float | None = None,
        cooling: bool = False,
        rtol: float | None = None,
    ) -> None:
        priors, fixed = (
            _by_name("priors", priors),
            _by_name("fixed", {} if fixed is None else fixed),
        )
        if not priors:
            raise InputError("priors is empty: there is nothing to sample")
        for name in priors.keys() & fixed.keys():
            raise InputError(f"{name} is in both priors and fixed")
        self._model = bound = Model(model, list(priors), fixed, cosmo)
        for name in bound.missing:
            raise InputError(f"{bound.label} needs the parameter {name!r}, in priors or in fixed")
        self._priors, self.names = Priors(priors, bound.units), bound.free
        options = as_options(
            method, physics=physics, z_start=z_start, z_end=z_end, cooling=cooling, rtol=rtol
        )
        data = as_measurement(data, foregrounds=foregrounds)
        with collect() as warnings:
            plan = choose(bound, self._priors, data, method, options)
        self.method, self._likelihood, self._linear, self._exact, self._example = plan
        self._tally, self._lock = Tally(), threading.Lock()
        for warning in warnings:
            self._tally.note(warning)
        for note in self._tally.notes.values():
            note.issue()

    @property
    def physics(self) -> Physics:
        return self._likelihood.options.physics or PAPER

    @property
    def counts(self) -> dict[str, int]:
        """``calls``, and those of them ``outside_prior``, ``unphysical``, ``failed`` or ``warned``.

        A copy in another process counts for itself.
        """
        return dict(self._tally.counts)

    def _points(self, name: str, given: Any) -> Array:
        """Plain numbers, with a parameter in each column."""
        plain = given if type(given) is np.ndarray and given.dtype == float else None
        try:
            points = np.atleast_1d(_in_units(given, self._model.units) if plain is None else plain)
        except InputError:
            raise
        except (TypeError, ValueError):
            points = np.empty(0)
        if points.shape[-1] != len(self.names) or points.ndim > 2:
            raise InputError(
                f"{name} must hold a number for each of {', '.join(self.names)}; got {given!r:.60}"
            )
        return points

    def _evaluate(self, points: Array, tally: Tally, solver: Spread, prior: bool = True) -> Array:
        """ln p of each row, with or without the `prior`'s value. `solver` gives their verdicts."""
        values = self._priors.log_density(points)
        left = values > -np.inf
        outside = len(points) - np.count_nonzero(left)
        if not prior:
            values[left] = 0.0
        if self._linear is not None:
            fast = left & self._linear.covers(points)
            values[fast] += self._linear(points[fast])
            left &= ~fast
        chosen = left if outside or self._linear is not None else slice(None)  # which is quicker
        verdicts = solver(rows) if (rows := points[chosen].tolist()) else []
        values[chosen] += [verdict.log_likelihood for verdict in verdicts]
        with self._lock:
            tally.add(
                len(points), int(outside), zip(values[chosen].tolist(), verdicts, strict=True)
            )
        return values

    def _sketch(self, points: Array) -> Array:
        """ln p as if a linear model stayed so at any amplitude that it takes. Nothing is solved."""
        assert self._linear is not None
        low, high = self._model.bounds
        allowed = ((points >= low) & (points <= high)).all(axis=1)
        values = np.where(allowed, self._priors.log_density(points), -np.inf)
        with np.errstate(all="ignore"):  # χ² may overflow far out in a prior
            values += self._linear(points)
        return np.where(np.isnan(values), -np.inf, values)

    def _call(self, point: Any, prior: bool) -> Any:
        points, told = self._points("point", point), set(self._tally.notes)
        table = points if points.ndim == 2 else points[None]
        values = self._evaluate(
            table, self._tally, lambda rows: [*map(self._likelihood, rows)], prior
        )
        for kind in sorted(set(self._tally.notes) - told):
            self._tally.notes[kind].issue(" (not repeated for other points)")
        return values if points.ndim == 2 else float(values[0])

    def __call__(self, point: ArrayLike | Mapping[str, float]) -> Any:
        return self._call(point, prior=True)

    def log_likelihood(self, point: ArrayLike | Mapping[str, float]) -> Any:
        """−χ²/2 alone, and −inf wherever the log-probability is."""
        return self._call(point, prior=False)

    def gradient(self, point: ArrayLike | Mapping[str, float]) -> Array:
        """The derivatives of the log-probability, in the order of `names`; NaN where it is −inf.

        With a template they are exact. With the response only the source is differenced, and
        elsewhere each parameter takes two or more solves.

        Examples
        --------
        >>> from spectroxide import LogProbability
        >>> print(f"{LogProbability('mu', {'mu': (-1e-3, 1e-3)}).gradient([0.0])[0]:.2e}")
        -1.01e+04
        """
        points = self._points("point", point)
        rows, priors = np.atleast_2d(points), self._priors
        found = np.full(rows.shape, np.nan)
        widths = np.where((priors.low <= 0) & (priors.high >= 0), priors.widths, 0)
        for index in np.flatnonzero(np.isfinite(self(rows))):
            row = rows[index : index + 1]
            with collect():  # the call has given the same warnings
                if self._linear is not None and self._linear.covers(row)[0]:
                    slope = self._linear.gradient(row)[0]
                else:
                    slope = gradient(self._likelihood, row[0].tolist(), widths)
            found[index] = slope + priors.gradient(row[0])
        return found.reshape(points.shape)

    def prior_transform(self, cube: ArrayLike) -> Array:
        """Map a point of the unit cube onto the prior, as nested samplers ask."""
        return self._priors.quantile(self._points("cube", checks.array("cube", cube, "", 0, 1)))

    def _describe(self) -> dict[str, Any]:
        """What is sampled, as plain data."""
        priors, data = self._priors, self._likelihood.data
        low, high = self._model.bounds
        edges = np.column_stack([np.maximum(low, priors.low), np.minimum(high, priors.high)])
        return _brief(self._model.describe()) | {
            "names": self.names,
            "units": list(self._model.units.values()),
            "prior_quantiles": priors.describe(),
            "ranges": [[x if np.isfinite(x) else None for x in pair] for pair in edges.tolist()],
            "logarithmic": priors.logarithmic.tolist(),
            "data": f"{type(data).__name__}, {data.nu.size} channels",
            "method": self.method,
            "options": _recorded(self._likelihood.options) if self._model.has_scenario else {},
            "example": _rounded(_brief(self._example)),
            "package_version": __version__,
            **provenance(self._model.cosmo),
        }

    def _discrepancy(self, points: Array, log_prob: Array, tally: Tally) -> float:
        """By how much the PDE would change ln p between these points, if it is not in use.

        Its warnings, which a faster method may lack, are noted in `tally`.
        """
        if self._exact is None:
            return 0.0
        verdicts = [self._exact(point) for point in points.tolist()]
        tally.add(len(points), 0, zip(log_prob, verdicts, strict=True))
        exact = [verdict.log_likelihood for verdict in verdicts]
        gaps = log_prob - self._priors.log_density(points) - exact
        return float(np.ptp(gaps)) if np.isfinite(gaps).all() else np.inf

    def __repr__(self) -> str:
        return f"LogProbability({', '.join(self.names)} of {self._model.label}, {self.method})"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None, "_tally": self._tally.copy()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())
