"""The result of a run: samples, limits, diagnostics, figures and files."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._storage.claim import Claim
from .._storage.files import PathLike, destination
from .._util import checks
from .._util.checks import Array
from .._util.lazy import lazy
from .._util.warn import warn
from ..errors import AccuracyWarning, InputError
from ..physics.switches import as_physics
from . import _getdist
from ._chain import Chain
from ._convergence import Diagnosis, burn_in, diagnose

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = {"median": 0.5, "16 %": 0.16, "84 %": 0.84, "95 % below": 0.95}


def _level(cl: Any) -> float:
    cl = checks.number("cl", cl)
    if not 0 < cl < 1:
        raise InputError(f"cl must be between 0 and 1, such as 0.95, got {cl!r}")
    return cl


def _finite(value: float) -> float | None:
    """JSON has no infinity."""
    return float(value) if math.isfinite(value) else None


class Posterior:
    """A sampled posterior, as `sample` returns it. ``posterior[name]`` is a column of `samples`.

    Attributes
    ----------
    names
        The free parameters, in the order of the priors and of the columns.
    chain
        Every step, burn-in included: (steps, walkers, parameters).
    samples
        The chain after its burn-in, flat: (samples, parameters).
    log_prob
        ln(prior) − χ²/2 of each sample.
    burn_in
        The number of steps left out of `samples`: the first tenth.
    method
        How spectra were computed; see `LogProbability`.
    physics
        The `Physics` of the run.
    seed
        Gives this chain again, also if `sample` chose it.
    counts
        The points tried, as in `LogProbability.counts`, with those of a pool's workers.

    Examples
    --------
    >>> import spectroxide as sx
    >>> posterior = sx.sample("mu", {"mu": (-3e-4, 3e-4)}, n_walkers=32, n_effective=1000, seed=1)
    >>> print(posterior.converged, f"{posterior['mu'].std():.0e}")
    True 4e-05
    """

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self.names: tuple[str, ...] = tuple(chain.setup["names"])
        self.method: str = chain.setup["method"]
        self.physics = as_physics(chain.setup["options"].get("physics", "paper"))
        self.seed: int = chain.setup["seed"]
        self.counts = dict(chain.tally.counts)
        self.burn_in = burn_in(len(chain.points))
        chain.points.flags.writeable = chain.log_prob.flags.writeable = False
        self.chain = chain.points
        self.samples = chain.points[self.burn_in :].reshape(-1, len(self.names))
        self.log_prob = chain.log_prob[self.burn_in :].ravel()

    def __getitem__(self, name: str) -> Array:
        return self.samples[:, self.names.index(checks.choice("parameter", name, self.names))]

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, (self._chain,)

    @lazy
    def _diagnosis(self) -> Diagnosis:
        return diagnose(self.chain, self.names, self._chain.wanted)

    @property
    def converged(self) -> bool:
        """Whether the chain spans 50 τ, its walkers agree, and it holds the samples asked for."""
        return not self._diagnosis.faults

    @property
    def tau(self) -> dict[str, float]:
        """Each parameter's integrated autocorrelation time, in steps."""
        return dict(zip(self.names, self._diagnosis.tau.tolist(), strict=True))

    @property
    def n_effective(self) -> float:
        """The number of independent samples: that of `samples` over the longest τ."""
        return self._diagnosis.n_effective

    @property
    def acceptance_fraction(self) -> float:
        """The share of proposals that were accepted."""
        return float(self._chain.accepted.mean()) / max(len(self.chain) - 1, 1)

    @property
    def _verdict(self) -> str:
        if self.converged:
            return f"converged, with {self.n_effective:.0f} independent samples"
        return f"NOT converged: {'; '.join(self._diagnosis.faults)}"

    def _quantiles(self, name: str, levels: list[float]) -> list[float]:
        values = np.quantile(self[name], levels).tolist()
        if not self.converged:
            warn(
                "unconverged_limit",
                f"this limit comes from a chain that has {self._verdict}",
                AccuracyWarning,
            )
        return values

    def upper_limit(self, name: str, cl: float = 0.95) -> float:
        """The value that the parameter is below with probability `cl`."""
        return self._quantiles(name, [_level(cl)])[0]

    def interval(self, name: str, cl: float = 0.68) -> tuple[float, float]:
        """The interval of probability `cl` that leaves equal tails."""
        tail = (1 - _level(cl)) / 2
        low, high = self._quantiles(name, [tail, 1 - tail])
        return low, high

    def to_dict(self) -> dict[str, Any]:
        """The summary and the run's setup as plain data, fit for JSON."""
        parameters = {}
        for index, name in enumerate(self.names):
            median, low, high, upper = np.quantile(self[name], list(_COLUMNS.values())).tolist()
            parameters[name] = {
                "unit": self._chain.setup["units"][index],
                "mean": float(self[name].mean()),
                "std": float(self[name].std()),
                "median": median,
                "interval_68": [low, high],
                "upper_limit_95": upper,
                "tau": _finite(self.tau[name]),
                "r_hat": _finite(self._diagnosis.r_hat[index]),
            }
        return {
            "parameters": parameters,
            "converged": self.converged,
            "n_effective": self.n_effective,
            "n_steps": len(self.chain),
            "burn_in": self.burn_in,
            "acceptance_fraction": self.acceptance_fraction,
            "counts": dict(self.counts),
            "setup": self._chain.setup,
        }

    def summary(self) -> str:
        """A table of the parameters, and what there is to know about the run."""
        rows = [["parameter", "mean", "std", *_COLUMNS, "tau"]]
        for name, unit in zip(self.names, self._chain.setup["units"], strict=True):
            column = self[name]
            values = column.mean(), column.std(), *np.quantile(column, list(_COLUMNS.values()))
            label = f"{name} [{unit}]" if unit else name
            rows.append([label, *(f"{value:.3e}" for value in values), f"{self.tau[name]:.1f}"])
        width = max(len(row[0]) for row in rows)
        lines = [f"{row[0]:<{width}}" + "".join(f"{cell:>12}" for cell in row[1:]) for row in rows]
        steps, walkers, _ = self.chain.shape
        lines += [
            f"{walkers} walkers, {steps} steps, method {self.method!r}, seed {self.seed}",
            f"The chain has {self._verdict}.",
        ]
        for fault, reason in self._chain.tally.reasons.items():
            lines.append(
                f"{fault}: {self.counts[fault]} of {self.counts['calls']} points ({reason})"
            )
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()

    def corner(self, truths: Mapping[str, float] | None = None, **style: Any) -> "Figure":
        """Draw a corner plot, marking the values in `truths`. `style` goes to `corner.corner`.

        A parameter whose prior spans decades is shown by its logarithm.
        """
        from .._plot.posterior import draw_corner

        truths, setup = {} if truths is None else truths, self._chain.setup
        if not isinstance(truths, Mapping):
            raise InputError(f"truths must be a dict of values by name, got {truths!r:.60}")
        checks.keys("the posterior", truths, self.names)
        marks = [
            checks.number(name, truths[name], unit) if name in truths else None
            for name, unit in zip(self.names, setup["units"], strict=True)
        ]
        return draw_corner(
            self.samples, self.names, setup["units"], setup["logarithmic"], marks, **style
        )

    def to_getdist(self) -> Any:
        """The samples as a `getdist.MCSamples`, which knows the priors' hard edges.

        The walkers are shared among up to eight chains, which its convergence tests compare.
        """
        return _getdist.as_samples(self._chain)

    def save_getdist(self, root: PathLike, n_chains: int = 1) -> None:
        """Write ``root.txt``, ``.paramnames`` and ``.ranges``, for `getdist.loadMCSamples`.

        With `n_chains` above 1 the walkers are shared among ``root_1.txt``, ``root_2.txt`` and so
        on, for GetDist's R − 1. It warns if GetDist would merge this root with another.
        """
        n_chains = checks.integer("n_chains", n_chains, 1, self.chain.shape[1] // 2)
        _getdist.save(self._chain, root, n_chains)

    def save(self, path: PathLike) -> None:
        """Write an HDF5 file like a checkpoint: `load` and emcee read it, `sample` extends it.

        If the file exists, only its chain is replaced, and its other groups stay.
        """
        if destination(path):
            Claim(path).refuse_if_taken()
        self._chain.save(path)

    @classmethod
    def load(cls, path: PathLike) -> "Posterior":
        """Read a saved posterior, or the checkpoint of a run that may still be going."""
        return cls(Chain.load(path))
