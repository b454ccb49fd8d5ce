"""The atlas: each particle model's limit over its published curve, and the missions' reach."""

from ._atlas import Atlas, Bound
from ._compute import MISSIONS, MODELS, compute

__all__ = ["MISSIONS", "MODELS", "Atlas", "Bound", "compute"]
