"""``spectroxide forecast``."""

from functools import partial
from typing import Any

import click

from ..forecast import fisher
from . import _data, _options, _text
from ._output import Report, reports
from ._parameters import SHAPES
from ._parser import ModelCommand
from ._request import Part, Request


@click.command(cls=ModelCommand, shapes=SHAPES, implied="mu_y")
@_data.observation("pixie")
@click.option(
    "--free", metavar="A,B", multiple=True, help="The free parameters; by default the amplitude."
)
@_options.solver
@reports()
def forecast(request: Request, free: tuple[str, ...], **options: Any) -> Report:
    """Forecast the errors that an instrument would reach.

    The model is a scenario, or some of the plain shapes mu, y and y_relativistic; by default mu and
    y. The temperature is always free.

    \b
    spectroxide forecast --foregrounds --signal lcdm --plot ellipses.png
    spectroxide forecast mu y y_relativistic --instrument specter --foregrounds full
    spectroxide forecast decaying_particle --f-x 1e4 --gamma-x 1e-9 --free f_x,gamma_x
    spectroxide forecast mu --instrument noise.csv --marginalise y
    """
    request.parts = request.parts or [Part("mu_y")]
    numbers = request.numbers()
    observed, cosmo = _data.take_record(options), request.cosmo(numbers)
    options = _options.given(options)
    if free:
        options["free"] = ",".join(free).replace("-", "_").split(",")
    if request.has_shapes:
        subject = {name: numbers.get(name, 0.0) for p in request.parts for name in SHAPES[p.name]}
    else:
        subject = request.form(numbers)
    found = fisher(
        subject,
        _data.instrument(observed),
        foregrounds=observed["foregrounds"],
        marginalise=observed["marginalise"],
        fiducial=_data.signal(observed, cosmo, **request.options),
        cosmo=cosmo,
        **request.solver_options,
        **options,
    )
    notes = {"inputs": request.record(numbers) | options, "data": observed}
    keys = ("names", "values", "sigma", "units", "covariance", "correlation")
    header = ["parameter", "value", "sigma", "unit", *(f"correlation_{n}" for n in found.names)]
    rows = [
        [name, found.values[name], found.sigma[name], found.units[name], *correlations]
        for name, correlations in zip(found.names, found.correlation.tolist(), strict=True)
    ]
    return Report(
        lambda: found.summary() + "\n",
        partial(_text.as_json, "forecast", {key: getattr(found, key) for key in keys} | notes),
        partial(_text.as_csv, "forecast", header, rows, notes),
        found.plot,
    )
