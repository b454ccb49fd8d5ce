"""Instruments, mock data and Fisher forecasts."""

from .._observation.foregrounds import Foreground
from .._observation.measurement import Measurement
from ._fisher import fisher
from ._forecast import Forecast
from ._instrument import Instrument

__all__ = ["Forecast", "Foreground", "Instrument", "Measurement", "fisher"]
