"""Upper limits on the amplitude of any scenario, alone or against another parameter."""

from ._analysis import Limit
from ._scan import LimitScan, limit, scan

__all__ = ["Limit", "LimitScan", "limit", "scan"]
