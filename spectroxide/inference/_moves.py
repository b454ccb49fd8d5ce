"""emcee's moves, made in the parameters themselves or in their logarithms.

The walkers themselves stay in physical units, so a chain means the same to any reader of emcee's
files. This module imports emcee, and is imported only when a run starts.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import emcee
import numpy as np
from numpy.random import RandomState
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from .._util.checks import Array
from ._priors import Priors

_KERNELS = 200  # points of the density estimate
_WIDTHS, _SHARES = (0.4, 1.0, 3.0), (0.4, 0.45, 0.15)
_LARGEST_LOG = 700.0
_FARTHEST = 200.0  # squared widths; kernels beyond add nothing, and underflow is slow


class Axes(NamedTuple):
    """The coordinates in which walkers move."""

    logarithmic: NDArray[np.bool_]

    def inward(self, points: Array) -> Array:
        return np.log(points, out=points.copy(), where=self.logarithmic)

    def outward(self, new: Array, old: Array, log_ratio: Array) -> tuple[Array, Array]:
        """A proposal in physical units, and its Hastings ratio with the Jacobian."""
        points = np.exp(
            new.clip(-_LARGEST_LOG, _LARGEST_LOG), out=new.copy(), where=self.logarithmic
        )
        return points, log_ratio + (new - old)[:, self.logarithmic].sum(axis=1)


class _OnAxes(emcee.moves.RedBlueMove):
    """One of emcee's ensemble moves, on other axes."""

    def __init__(self, move: Any, axes: Axes) -> None:
        super().__init__()
        self.move, self.axes, self.setup = move, axes, move.setup

    def get_proposal(self, s: Array, c: list[Array], random: RandomState) -> tuple[Array, Array]:
        old = self.axes.inward(s)
        new, log_ratio = self.move.get_proposal(old, [self.axes.inward(x) for x in c], random)
        return self.axes.outward(new, old, log_ratio)


class _Differential(emcee.moves.DEMove):
    """emcee's differential evolution, with the same draws but without its list of all pairs."""

    def get_proposal(self, s: Array, c: list[Array], random: RandomState) -> tuple[Array, Array]:
        others = np.concatenate(c)
        half = len(others) * (len(others) - 1) // 2
        swapped, pair = np.divmod(random.choice(2 * half, size=len(s)), half)
        row = ((1 + np.sqrt(1 + 8.0 * pair)) // 2).astype(np.int64)  # in the lower triangle
        step = (others[pair - row * (row - 1) // 2] - others[row]) * (1 - 2 * swapped)[:, None]
        return s + self.g0 * (1 + self.sigma * random.randn(len(s), 1)) * step, np.zeros(len(s))


class _Sampler(emcee.EnsembleSampler):
    """Calls the model directly: emcee's wrapper prints every walker on Ctrl-C or an exception."""

    def __init__(self, shape: tuple[int, ...], function: Callable[[Array], Array], moves: Any):
        super().__init__(*shape, function, moves=moves)
        self._function = function

    def compute_log_prob(self, coords: Array) -> tuple[Array, None]:
        return self._function(coords), None


def _independent(guide: Array, axes: Axes) -> Any:
    """Metropolis–Hastings with draws from Gaussian kernels on some of the points in `guide`.

    The kernels have Scott's width, and some are drawn wider: a walker would seldom reach, and then
    seldom leave, a tail that the guide has missed. `scipy.stats.gaussian_kde` has one width only.
    """
    picked = np.linspace(0, len(guide) - 1, min(len(guide), _KERNELS)).astype(int)
    centres = axes.inward(guide[picked])
    mean, (count, size) = centres.mean(axis=0), centres.shape
    spread = np.linalg.cholesky(np.atleast_2d(np.cov(centres.T))).T * count ** (-1 / (size + 4))
    whiten = np.linalg.inv(spread)
    white = (centres - mean) @ whiten

    def log_density(points: Array) -> Array:
        squares = cdist((points - mean) @ whiten, white, "sqeuclidean")
        nearest = squares.min(axis=1, keepdims=True)
        beyond = np.maximum(nearest - squares, -_FARTHEST)
        terms = [
            np.log(share * np.exp(beyond / (2 * width**2)).sum(axis=1))
            - (nearest[:, 0] / (2 * width**2) + size * np.log(width))
            for width, share in zip(_WIDTHS, _SHARES, strict=True)
        ]
        return np.logaddexp.reduce(terms)

    def propose(points: Array, random: RandomState) -> tuple[Array, Array]:
        old = axes.inward(points)
        widths = random.choice(_WIDTHS, (len(old), 1), p=_SHARES)
        new = centres[random.randint(count, size=len(old))]
        new += widths * random.randn(*old.shape) @ spread
        return axes.outward(new, old, log_density(old) - log_density(new))

    return emcee.moves.MHMove(propose)


def walk(
    log_probability: Callable[[Array], Array],
    start: tuple[Array, Array, Any],
    n_steps: int,
    priors: Priors,
    guide: Array,
) -> Iterator[tuple[Array, Array, Any]]:
    """Yield the walkers, their log-probabilities and the random state, as in `start`, each step.

    Draws that imitate `guide`, earlier points of the same distribution, forget a walker's past in
    one step and cross between modes. The ensemble moves carry on where the imitation is poor.

    Half of the moves take the logarithm of every positive parameter. That straightens the funnel
    of an amplitude whose limit changes by decades with another parameter.
    """
    moves = []
    for axes in Axes(priors.logarithmic), Axes(priors.low >= 0):
        moves += [
            (_OnAxes(_Differential(sigma=0.3), axes), 0.2),
            (_OnAxes(emcee.moves.StretchMove(), axes), 0.05),
        ]
        if len(guide):
            with contextlib.suppress(np.linalg.LinAlgError):  # the guide is flat in some direction
                moves.append((_independent(guide, axes), 0.75))
    points, values, random_state = start
    sampler = _Sampler(points.shape, log_probability, moves)
    first = emcee.State(points, log_prob=values, random_state=random_state)
    for state in sampler.sample(
        first, iterations=n_steps, store=False, skip_initial_state_check=True
    ):
        yield state.coords.copy(), state.log_prob.copy(), state.random_state
