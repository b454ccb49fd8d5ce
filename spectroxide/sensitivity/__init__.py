"""Limits on X → γγ over mass and lifetime, as a share of the dark matter."""

from ._map import SensitivityMap, sensitivity_map

__all__ = ["SensitivityMap", "sensitivity_map"]
