"""The options that say which instrument looks at which sky."""

from typing import Any

import click

from .. import io
from .._observation.measurement import Measurement
from ..cosmology import Cosmology
from ..errors import InputError
from ..firas import FIRASData
from ..forecast import Instrument
from ..result import load_result
from ..sky import lcdm_sky
from . import _options

_NAMES = ("instrument", "noise_unit", "foregrounds", "signal", "marginalise", "noise_seed")


def observation(default: str) -> _options.Decorator:
    """The options that a forecast shares with the commands that fit data."""
    doc = f"By default {default}. A file has the columns nu [GHz] and noise [Jy/sr]."
    return _options.group(
        _options.source("--instrument", doc, "firas", "pixie", default=default),
        click.option("--noise-unit", metavar="UNIT", help="If that file has another unit."),
        click.option("--foregrounds", is_flag=True, help="Marginalise Abitbol et al.'s sky."),
        _options.source("--signal", "Observe a mock sky of ΛCDM, or of a saved result.", "lcdm"),
        click.option(
            "--marginalise",
            "--marginalize",
            type=click.Choice(["mu", "y"]),
            multiple=True,
            help="Leave this shape's amplitude free as well.",
        ),
    )


options = _options.group(
    observation("firas"),
    click.option("--noise-seed", type=int, metavar="N", help="Observe a mock sky, with noise."),
)


def take_record(options: dict[str, Any]) -> dict[str, Any]:
    """Move this module's options out of a command's."""
    return {name: options.pop(name) for name in _NAMES if name in options}


def instrument(record: dict[str, Any]) -> Instrument | FIRASData:
    name, unit = record["instrument"], record["noise_unit"]
    if name not in ("firas", "pixie"):
        return io.read_instrument(name, unit=unit)
    if unit is not None:
        raise InputError(f"--noise-unit applies to a file, not to {name}")
    if name == "firas" and record["foregrounds"]:
        raise InputError("--foregrounds is for another --instrument: FIRAS has its own dust term")
    return Instrument.pixie() if name == "pixie" else FIRASData()


def signal(record: dict[str, Any], cosmo: Cosmology) -> Any:
    name = record["signal"]
    return None if name is None else lcdm_sky(cosmo=cosmo) if name == "lcdm" else load_result(name)


def measurement(record: dict[str, Any], cosmo: Cosmology) -> Measurement:
    """FIRAS's own data, or else a mock, which has noise only if that has a seed."""
    device, sky, seed = instrument(record), signal(record, cosmo), record["noise_seed"]
    frame = None if sky is not None else cosmo  # a signal brings its own
    if isinstance(device, Instrument):
        data = device.mock(foregrounds=record["foregrounds"], noise=False, cosmo=cosmo)
    else:
        data = device
    if sky is not None or seed is not None:
        data = data.mock(sky, seed, noise=seed is not None, cosmo=frame)
    return data.marginalise(*record["marginalise"], cosmo=cosmo)
