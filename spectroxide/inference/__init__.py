"""Posteriors of a model's parameters, given FIRAS or mock data."""

from ._posterior import Posterior
from ._probability import LogProbability
from ._sample import sample

__all__ = ["LogProbability", "Posterior", "sample"]
