"""``spectroxide budget``."""

from functools import partial
from typing import Any

import click

from ..budget import physics_budget
from ..errors import InputError
from . import _options, _text
from ._output import Report, reports
from ._parser import ModelCommand
from ._request import Request


@click.command(cls=ModelCommand, physics="full")
@_options.window
@click.option("--cooling", is_flag=True, help="Add adiabatic cooling to the model.")
@reports()
def budget(request: Request, **options: Any) -> Report:
    """Show how much each physical process changes a spectrum.

    The scenario is solved with every process, and then without each in turn. If the row "paper" is
    below the accuracy that you need, --physics paper is enough.

    \b
    spectroxide budget single_burst --z-h 2e6 --plot budget.png
    """
    if not (request.parts or options["cooling"]):
        raise InputError("name a scenario or a table, as in: budget single_burst --z-h 2e6")
    numbers, options = request.numbers(), _options.given(options)
    scenario, cosmo = request.bound(numbers)()
    found = physics_budget(scenario, physics=request.physics, cosmo=cosmo, **options)
    notes = {"error": found.error, "failures": found.failures}
    notes |= {"inputs": request.record(numbers) | options}
    spectra = {"nu": found.nu, "delta_I": found.delta_I, "differences": found.differences}
    return Report(
        lambda: f"{found}\n",
        partial(_text.as_json, "budget", {"changes": found.changes} | notes | spectra),
        partial(_text.as_csv, "budget", ["process", "change"], found.changes.items(), notes),
        found.plot,
    )
