"""The options that say which instrument looks at which sky."""

import os
import re
from typing import Any

import click

from .. import io
from .._observation.emission import COMPONENTS, SKIES
from .._observation.measurement import Measurement
from .._observation.origin import INSTRUMENT
from .._observation.signals import SHAPES
from .._util import checks
from ..cosmology import Cosmology
from ..errors import InputError
from ..forecast._instrument import DATA_NAMES, as_measurement
from ..result import load_result
from ..sky import lcdm_sky
from . import _options, _values
from ._output import input_file

_NAMES = ("instrument", "noise_unit", "foregrounds", "signal", "marginalise", "noise_seed")
_FOREGROUNDS = (*SKIES, *COMPONENTS, "dust", "galaxy")
_BARE = "yes"  # what --foregrounds alone stands for


def _spelled(word: str) -> str:
    return word.strip().lower().replace("-", "_")


def bind_foregrounds(words: list[str]) -> list[str]:
    """Join --foregrounds and its value. It may have none, and then stand before a scenario."""
    bound: list[str] = []
    for word in words:
        if bound[-1:] == [f"--foregrounds={_BARE}"] and _is_foregrounds(word):
            bound[-1] = f"--foregrounds={word}"
        else:
            bound.append(word + f"={_BARE}" * (word == "--foregrounds"))
    return bound


def _is_foregrounds(word: str) -> bool:
    """A word that is nearly a foreground's name counts too, so that its error can say so."""
    name = _spelled(re.split("[,=]", word)[0])
    return not word.startswith("-") and checks.suggestion(name, _FOREGROUNDS).endswith("?")


def _foregrounds(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    """``NAME,NAME=PRIOR,...``, where a prior is a fractional width or "none"."""
    if text in (None, _BARE):
        return text is not None
    entries: list[Any] = []
    for entry in str(text).split(","):
        name, equals, prior = entry.partition("=")
        if equals:
            width = (
                None if prior.lower() == "none" else _values.number(f"the prior of {name}", prior)
            )
        entries.append({_spelled(name): width} if equals else _spelled(name))
    return entries


def _instrument(context: click.Context, option: click.Parameter, text: str) -> str:
    for part in _parts(text):
        if not _is_named(part):
            input_file(part)
    return text.lower() if _is_named(text) and len(_parts(text)) == 1 else text


def _is_named(part: str) -> bool:
    return _spelled(part.partition(",")[0]) in DATA_NAMES and not (
        "," in part and os.path.exists(part)
    )


def _parts(text: str) -> list[str]:
    """The names and files of a sum. The plus of 1e+3, or in the name of a file, joins nothing."""
    is_file = os.path.exists(text) or text == "-"
    return [text] if is_file else re.split(r"(?<!\d[eE])\+", text)


def _read(part: str, unit: str | None) -> Any:
    """A file of channels, or ``NAME,KEY=VALUE,...``, as the library takes data."""
    if not _is_named(part):
        if re.fullmatch(r"[\w-]{2,}", name := part.partition(",")[0]) and not os.path.exists(part):
            hint = checks.suggestion(name, DATA_NAMES)
            raise InputError(f"{name}: No such file, and no data of that name; {hint}")
        return io.read_instrument("/dev/stdin" if part == "-" else part, unit=unit)
    name, *entries = part.split(",")
    arguments: dict[str, Any] = {}
    for key, equals, value in (entry.partition("=") for entry in entries):
        if not equals:
            raise InputError(f"{key!r} after {name} must be KEY=VALUE; data are joined by +")
        arguments[_spelled(key)] = _values.literal(key, value)
    return {"type": _spelled(name)} | arguments if arguments else _spelled(name)


def source(default: str) -> _options.Decorator:
    """The options that name the data and their foregrounds."""
    doc = (
        f"By default {default}. One of {', '.join(DATA_NAMES)}, perhaps with arguments, as in "
        "specter,months=12,f_sky=0.5; a file with the columns nu [GHz] and noise [Jy/sr]; or a "
        "sum, as in firas+arcade2."
    )
    return _options.group(
        click.option(
            "--instrument",
            "--data",
            metavar="DATA",
            default=default,
            callback=_instrument,
            help=doc,
        ),
        click.option("--noise-unit", metavar="UNIT", help="If that file has another unit."),
        click.option(
            "--foregrounds",
            metavar="[A,B]",
            callback=_foregrounds,
            help="Marginalise these, or if none is named Abitbol et al.'s sky: "
            f"{', '.join(_FOREGROUNDS)}. As in full,synchrotron=0.01, a name may have the "
            "fractional width of its prior, or none.",
        ),
    )


def observation(default: str) -> _options.Decorator:
    """The options that a forecast shares with the commands that fit data."""
    return _options.group(
        source(default),
        _options.source("--signal", "Observe a mock sky of ΛCDM, or of a saved result.", "lcdm"),
        click.option(
            "--marginalise",
            "--marginalize",
            type=click.Choice(list(SHAPES)),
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


def instrument(record: dict[str, Any]) -> Any:
    """The library's argument ``data``."""
    text, unit = record["instrument"], record["noise_unit"]
    parts = _parts(text)
    if unit is not None and all(map(_is_named, parts)):
        raise InputError(f"--noise-unit applies to a file, not to {text}")
    if text == "firas" and record["foregrounds"] is True:
        raise InputError(
            "--foregrounds alone is for another --instrument: FIRAS has its own dust term. Name "
            "others to take its place, as in --foregrounds dust,synchrotron"
        )
    data = [_read(part, unit) for part in parts]
    if all(isinstance(part, str) for part in data):
        return "+".join(data)
    return data[0] if len(data) == 1 else data


def signal(record: dict[str, Any], cosmo: Cosmology, **physics: Any) -> Any:
    name = record["signal"]
    if name == "lcdm":
        return lcdm_sky(cosmo=cosmo, **physics)
    return None if name is None else load_result(name)


def measurement(record: dict[str, Any], cosmo: Cosmology, **physics: Any) -> Measurement:
    """Real data, or else a mock, which has noise only if that has a seed."""
    data = as_measurement(instrument(record), "--instrument", foregrounds=record["foregrounds"])
    sky, seed = signal(record, cosmo, **physics), record["noise_seed"]
    if sky is not None or seed is not None or _is_mock(data):
        frame = None if sky is not None else cosmo  # a signal brings its own
        data = data.mock(sky, seed, noise=seed is not None, cosmo=frame)
    return data.marginalise(*record["marginalise"], cosmo=cosmo)


def _is_mock(data: Measurement) -> bool:
    return bool((data._origin.kinds == INSTRUMENT).all())
