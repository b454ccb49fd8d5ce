"""``spectroxide decompose``."""

from functools import partial
from typing import Any

import click
import numpy as np

from .. import io
from .._numerics.grid import BAND
from .._util.checks import Array
from .._util.units import ghz_per_x
from ..cosmology import Cosmology
from ..decomposition import _METHODS, Decomposition, _Model, decompose_distortion
from ..result import delta_n_to_delta_I
from . import _options, _text
from ._output import Report, input_file, reports


def _draw(x: Array, delta_n: Array, fit: Decomposition, method: str, cosmo: Cosmology) -> Any:
    from .._plot.decomposition import draw_decomposition

    inside = (x >= BAND[0]) & (x <= BAND[1])
    x, model = x[inside], _Model(x[inside], method)
    intensity = partial(delta_n_to_delta_I, x, cosmo=cosmo)
    labels = f"μ = {fit.mu:.3e}", f"y = {fit.y:.3e}", f"ΔT/T = {fit.delta_t_over_t:.3e}"
    terms = {label: intensity(model(row)) for label, row in zip(labels, np.diag(fit), strict=True)}
    return draw_decomposition(x * ghz_per_x(cosmo.T_cmb), intensity(delta_n[inside]), terms)


@click.command()
@click.argument("file", callback=lambda context, argument, path: input_file(path))
@click.option(
    "--method",
    type=click.Choice(_METHODS),
    default=_METHODS[0],
    help="The paper's fit of the occupation number (the default), or Chluba & Jeong's.",
)
@click.option("--unit", help="Of a table with no header: delta_n, or that of delta_I, as Jy/sr.")
@click.option("--T-cmb", "--t-cmb", "T_cmb", type=float, metavar="K", help="Turns nu into x.")
@reports()
def decompose(file: str, method: str, unit: str | None, **cosmology: Any) -> Report:
    """Fit mu, y and a temperature shift to a spectrum.

    FILE is a table of x or nu [GHz], and delta_n or delta_I [MJy/sr], or a saved result.

    \b
    spectroxide decompose spectrum.csv --method intensity --plot fit.png
    """
    cosmo = Cosmology(**_options.given(cosmology))
    x, delta_n = io.read_spectrum(file, unit=unit, cosmo=cosmo)
    fit = decompose_distortion(x, delta_n, method)
    notes = {"method": method, "inputs": {"file": file, "unit": unit, "T_cmb": cosmo.T_cmb}}
    return Report(
        partial(_text.aligned, fit._asdict().items()),
        partial(_text.as_json, "decomposition", fit._asdict() | notes),
        partial(_text.as_csv, "decomposition", fit._fields, [fit], notes),
        partial(_draw, x, delta_n, fit, method, cosmo),
    )
