"""Judge a chain: its autocorrelation times, and whether its walkers agree."""

from typing import NamedTuple

import numpy as np

from .._util.checks import Array

_LENGTH = 50  # autocorrelation times, below which their estimate is not to be trusted
_R_HAT = 1.05  # halves of 25 autocorrelation times give 1.02
_SHORTEST = 4


def burn_in(n_steps: int) -> int:
    """The steps to discard: over five autocorrelation times of a chain that is long enough."""
    return n_steps // 10


class Diagnosis(NamedTuple):
    """Each parameter's τ and split R̂, and what keeps the chain from counting as converged."""

    tau: Array
    r_hat: Array
    n_effective: float
    faults: list[str]
    share: float  # of the length that convergence takes, as far as can be told


def _statistics(chain: Array) -> tuple[Array, Array]:
    """τ and R̂ of the normal scores (Vehtari et al. 2021), which no tail or unit can upset."""
    from emcee.autocorr import integrated_time
    from scipy.special import ndtri
    from scipy.stats import rankdata

    ranks = rankdata(chain.reshape(-1, chain.shape[2]), axis=0)
    scores = ndtri((ranks - 0.5) / len(ranks)).reshape(chain.shape)
    half = len(chain) // 2
    halves = np.concatenate([scores[:half], scores[-half:]], axis=1)
    with np.errstate(all="ignore"):  # a walker that never moves has no variance
        tau = integrated_time(scores, tol=0)
        r_hat = np.sqrt(halves.var(axis=(0, 1)) / halves.var(axis=0).mean(axis=0))
    return np.where(np.isnan(tau), np.inf, tau.clip(1)), np.where(np.isnan(r_hat), np.inf, r_hat)


def diagnose(chain: Array, names: tuple[str, ...], wanted: int) -> Diagnosis:
    """Judge a whole chain, (steps, walkers, parameters), that should hold `wanted` samples."""
    kept = chain[burn_in(len(chain)) :]
    unknown = np.full(len(names), np.inf)
    tau, r_hat = _statistics(kept) if len(kept) >= _SHORTEST else (unknown, unknown)
    n_effective = float(kept[..., 0].size / tau.max())
    faults = []
    if len(kept) < _LENGTH * tau.max():
        faults.append(
            f"it is {len(kept) / tau.max():.0f} autocorrelation times of {names[tau.argmax()]} "
            f"long, and needs {_LENGTH}"
        )
    if r_hat.max() > _R_HAT:
        faults.append(
            f"the walkers disagree on {names[r_hat.argmax()]}: R-hat is {r_hat.max():.3f}, "
            f"above {_R_HAT}"
        )
    if n_effective < wanted:
        faults.append(f"it holds {n_effective:.0f} independent samples, and needs {wanted}")
    share = min(n_effective / wanted, len(kept) / (_LENGTH * tau.max()), 1.0)
    return Diagnosis(tau, r_hat, n_effective, faults, float(share))
