"""Instruments, mock data and Fisher forecasts."""

from .._measurement import Measurement
from ._instrument import Instrument

__all__ = ["Instrument", "Measurement"]
