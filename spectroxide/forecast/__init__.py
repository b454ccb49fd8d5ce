"""Instruments, foregrounds, mock data, Fisher forecasts and principal components."""

from .._observation.foregrounds import Foreground
from .._observation.measurement import Measurement
from ._components import PrincipalComponents, principal_components
from ._fisher import fisher
from ._forecast import Forecast
from ._instrument import Instrument

__all__ = [
    "Forecast",
    "Foreground",
    "Instrument",
    "Measurement",
    "PrincipalComponents",
    "fisher",
    "principal_components",
]
