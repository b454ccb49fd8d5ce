"""Upper limits on the amplitude of any model, alone or against other parameters."""

from ._analysis import Limit
from ._api import limit, scan
from ._judges import CRITERIA
from ._scan import LimitScan

__all__ = ["CRITERIA", "Limit", "LimitScan", "limit", "scan"]
