"""``spectroxide sample``."""

from functools import partial
from typing import Any

import click
import numpy as np

from .. import inference
from .._observation.fit import confidence
from .._util.warn import collect
from ..errors import InputError
from . import _data, _options, _text, _values
from ._output import Report, reports
from ._parameters import SHAPES
from ._parser import ModelCommand
from ._request import Request


def _csv(posterior: inference.Posterior, record: dict[str, Any]) -> str:
    rows = np.column_stack([posterior.samples, posterior.log_prob]).tolist()
    return _text.as_csv("samples", [*posterior.names, "log_prob"], rows, record)


@click.command(cls=ModelCommand, shapes=SHAPES)
@_data.options
@_options.confidence
@click.option("--seed", type=int, metavar="N", help="The same seed gives the same chain.")
@_options.number("--n-walkers", "By default 128 for a linear model, and otherwise 32.", "N")
@_options.number("--n-steps", "Run to exactly this length, converged or not.", "N")
@_options.number("--n-effective", "The independent samples that convergence needs.", "N")
@_options.number("--max-steps", "Give up here, with a warning.", "N")
@_options.source("--checkpoint", "Keep the chain in this HDF5 file, and resume from it.")
@_options.word(
    "--method", ("auto", "pde", "table", "greens_function"), "By default the fastest that will do."
)
@_options.window
@click.option("--cooling", is_flag=True, help="Add adiabatic cooling to the model.")
@_options.parallel
@reports(".h5", ".hdf5")
def sample(request: Request, cl: float | None, executor: Any, **options: Any) -> Report:
    """Sample a posterior with emcee, until it has converged.

    A parameter of a scenario or of the cosmology is free if it has a prior: LOW:HIGH is flat,
    LOW:HIGH:log is flat in the logarithm, and MEAN+-SIGMA is normal. In place of a scenario, mu, y
    and mu_y are those plain shapes.

    \b
    spectroxide sample decaying_particle --f-x 0:2e7 --gamma-x 1.1e-10 --seed 1
    spectroxide sample mu_y --mu -3e-4:3e-4 --y -4e-5:4e-5 --plot corner.png -o chain.h5
    """
    cl = confidence(0.95 if cl is None else cl)
    fixed, priors = request.split(_values.is_prior, _values.prior)
    if not (request.parts and priors):
        raise InputError("name a scenario and give a prior, as in: single_burst --z-h 1e4:1e6:log")
    cosmo = request.cosmo(fixed)
    observed = _data.take_record(options)
    posterior = inference.sample(
        request.form(fixed),
        priors,
        request.keywords(fixed) or None,
        data=_data.measurement(observed, cosmo, **request.options),
        cosmo=request.base,
        pool=executor,
        **request.solver_options,
        **_options.given(options),
    )
    with collect():  # sample has said so already if the chain has not converged
        limits = {name: posterior.upper_limit(name, cl) for name in posterior.names}
    record = posterior.to_dict() | {"cl": cl, "upper_limit": limits, "data": observed}
    record.setdefault("physics", request.record(fixed)["physics"])
    lines = [posterior.summary()]
    if cl != 0.95:  # which the table has
        lines += [f"{name} < {value:.3e} ({100 * cl:g} %)" for name, value in limits.items()]
    return Report(
        lambda: "\n".join(lines) + "\n",
        partial(_text.as_json, "posterior", record),
        partial(_csv, posterior, record),
        posterior.corner,
        posterior.save,
    )
