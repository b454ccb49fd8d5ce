"""From the derivatives of a spectrum to the errors of its parameters."""

from collections.abc import Sequence

import numpy as np

from .._observation.measurement import _INVISIBLE, Measurement
from .._util.checks import Array
from ..errors import InputError

_TAKES_PART = 1e-3  # the share of a degenerate direction above which a parameter is named


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def estimator(
    names: Sequence[str],
    slopes: Sequence[Array],
    data: Measurement,
    temperature: float,
    noise: float = 0.0,
) -> Array:
    """The matrix E that takes projected data to the best fit. The covariance is E Eᵀ.

    The Fisher matrix itself is never formed, since with foregrounds it is nearly singular. `noise`
    is the relative error of the slopes, below which they cannot be told apart.
    """
    project = data._projected(temperature)[0]
    scales = np.abs(np.array(slopes) / data.sigma).max(axis=1)
    if not scales.all():
        unseen = [name for name, scale in zip(names, scales, strict=True) if not scale]
        raise InputError(
            f"the Fisher matrix is degenerate: the instrument cannot tell {_listed(unseen)} from "
            "any other value, since the spectrum at its channels does not change"
        )
    scaled = np.array(slopes) / scales[:, None]
    design = project(scaled)
    padded = np.pad(design, [(0, 0), (0, max(len(names) - design.shape[1], 0))])
    mixes, strength, directions = np.linalg.svd(padded, full_matrices=False)
    weak = strength < max(_INVISIBLE, noise * strength[0])
    if weak.any():
        shares = [np.append(np.abs(mix), project.shares(mix @ scaled)) for mix in mixes.T[weak]]
        everything = zip([*names, *data._terms(temperature).names], np.max(shares, 0), strict=True)
        first, *others = dict.fromkeys(name for name, share in everything if share > _TAKES_PART)
        raise InputError(
            "the Fisher matrix is degenerate: the instrument cannot tell "
            f"{first} from {_listed(others or ['zero'])}"
        )
    return (mixes / strength) @ directions / scales[:, None]
