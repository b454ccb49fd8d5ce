"""Bring walkers from the prior to the posterior, however much narrower that is.

A population drawn from the prior follows prior × likelihood^β as β rises to 1, by resampling and a
few moves at each stage (sequential Monte Carlo). Nothing depends on the parameters' units, and
separate modes keep their weights.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import RandomState

from .._util.checks import Array
from ..errors import UnphysicalError
from ._moves import walk
from ._priors import Priors

_POPULATION = 4  # for each walker
_ROUNDS = 40
_RARE = 0.05  # with a smaller share of valid draws, the search turns to smaller values
_MAX_STAGES = 200
_STEPS = 2  # at each stage, and one more for each parameter


def _draw(
    evaluate: Callable[[Array], Array], priors: Priors, size: int, random: RandomState
) -> tuple[Array, Array]:
    """At least `size` points of finite probability, or as many as are found.

    Where nearly all of a prior is unphysical, the rest lies at its small values as a rule. Draws
    are then pulled towards those, by a decade more in each round.
    """
    smallest = np.clip(0, priors.low, priors.high)
    points, values = np.empty((0, smallest.size)), np.empty(0)
    decades = 0
    for _ in range(_ROUNDS):
        new = priors.quantile(random.random_sample((size, smallest.size)))
        pull = 0.1 ** (decades * random.randint(2, size=new.shape))
        new = smallest + (new - smallest) * pull
        found = evaluate(new)
        valid = np.isfinite(found)
        points, values = np.concatenate([points, new[valid]]), np.append(values, found[valid])
        if len(points) >= size:
            break
        decades += int(valid.mean() < _RARE)
    return points, values


def _weights(log_likelihood: Array, room: float) -> tuple[float, Array]:
    """The rise of β, up to `room`, that leaves half of the points effective; and their weights."""
    rise, relative = room, log_likelihood - log_likelihood.max()
    while True:
        weights = np.exp(rise * relative)
        weights /= weights.sum()
        if weights @ weights * weights.size <= 2:
            return rise, weights
        rise *= 0.7


def start(
    evaluate: Callable[[Array], Array],
    priors: Priors,
    n_walkers: int,
    seed: int,
    reasons: dict[str, str],
) -> tuple[Array, object]:
    """Walkers and a random state. `reasons` fills as points fail."""
    random = RandomState(np.random.MT19937(seed))
    size, beta = _POPULATION * n_walkers, 0.0
    points, values = _draw(evaluate, priors, size, random)
    if len(points) < n_walkers:
        raise UnphysicalError(
            f"only {len(points)} of {_ROUNDS * size} points from the priors are valid, too few to "
            f"start from; for example, {next(iter(reasons.values()), 'the prior is zero')}"
        )
    likelihood = values - priors.log_density(points)

    def tempered(trial: Array) -> Array:
        prior, value = priors.log_density(trial), evaluate(trial)
        return value if beta == 1 else beta * value + (1 - beta) * prior

    for _ in range(_MAX_STAGES):
        rise, weights = _weights(likelihood, 1 - beta)
        beta = 1.0 if rise == 1 - beta else beta + rise
        chosen = random.choice(len(points), size, p=weights)
        points = points[chosen]
        state = points, priors.log_density(points) + beta * likelihood[chosen], random.get_state()
        *_, (points, values, random_state) = walk(
            tempered, state, _STEPS + points.shape[1], priors, points
        )
        random.set_state(random_state)
        likelihood = (values - priors.log_density(points)) / beta
        if beta == 1:
            break
    return points[:n_walkers], random.get_state()
