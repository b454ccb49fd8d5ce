"""``spectroxide solve``."""

from functools import partial
from typing import Any

import click

from .. import api
from ..errors import InputError
from ..result import SolverResult
from . import _gas, _options, _text
from ._output import Report, reports
from ._parser import ModelCommand
from ._request import Request

NUMBERS = ("mu", "y", "delta_t_over_t", "delta_rho_over_rho", "delta_n_over_n")


def _summary(result: SolverResult) -> str:
    inputs = result.inputs
    rows = [("injection", _text.describe(part)) for part in inputs["injection"]]
    run = f"{result.method}, from z = {inputs['z_start']:.4g} to {inputs['z_end']:.4g}"
    rows = rows or [("injection", "none")]
    rows += [("method", f"{run}, {'with' if inputs['cooling'] else 'without'} adiabatic cooling")]
    rows += [("physics", _text.physics(result.physics))]
    rows += [(name, getattr(result, name)) for name in NUMBERS]
    rows += [("error", f"{result.error: .1e} of the peak")]
    rows += _gas.summary_rows(result.gas) if result.gas else []
    text = _text.aligned(rows)
    if result.snapshots:
        records = [snapshot._summary() for snapshot in result.snapshots]
        text += "\n" + _text.table(records, ["z", *NUMBERS, "T_e"])
    return text


def _draw(result: SolverResult, strip: bool) -> Any:
    ax = None
    if result.gas:
        import matplotlib.pyplot as plt

        layout: Any = [["spectrum", "x_e"], ["spectrum", "T_m"]]
        axes = plt.figure(figsize=(11, 4.6), layout="constrained").subplot_mosaic(layout)
        result.gas.plot([axes["x_e"], axes["T_m"]], color="k")
        ax = axes["spectrum"]
    ax = result.plot(ax, strip=strip, color="k", zorder=3, label=f"z = {result.z:g}")
    for snapshot in result.snapshots:
        snapshot.plot(ax, strip=strip, linewidth=1, label=f"z = {snapshot.z:.3g}")
    if 0 < len(result.snapshots) <= 10:  # matplotlib has ten colours
        ax.legend(fontsize="small")
    ax.set_title(f"μ = {result.mu:.3e},  y = {result.y:.3e}", fontsize="medium")
    return ax


@click.command(cls=ModelCommand)
@_options.solver
@_options.cooling
@_options.values("--z-out", "Also keep the spectrum at these earlier redshifts, as A,B,C.")
@click.option("--keep-shift", is_flag=True, help="Leave the temperature shift in the figure.")
@click.option("--gas-history", is_flag=True, help="Give x_e and T_m in place of the spectrum.")
@reports(".npz")
def solve(request: Request, keep_shift: bool, gas_history: bool, **options: Any) -> Report:
    """Compute the distortion that a scenario leaves.

    Scenarios and tables add up, and each parameter belongs to the one before it. With none, the
    result is adiabatic cooling alone.

    \b
    spectroxide solve single_burst --z-h 2e5 --delta-rho 1e-5
    spectroxide solve acoustic_damping + annihilating_dm --f-ann 1e-23 --cosmology planck2018
    spectroxide solve decaying_dm --f-dm 1e-8 --lifetime 1e17 --gas-history -o gas.csv
    spectroxide solve --heating-table rates.csv --output result.json --plot result.png
    """
    if keep_shift and click.get_current_context().params["plot"] is None:
        _options.refuse(["keep_shift"], "a run without --plot")
    if gas_history and not request.physics.gas:
        raise InputError("--gas-history needs a gas that is evolved, as with --physics full")
    scenario, cosmo = request.bound(request.numbers())()
    result = api.solve(scenario, cosmo=cosmo, **request.options, **_options.given(options))
    if gas_history:
        if not result.gas:
            raise InputError("--gas-history: this run has no history of the gas")
        return _gas.history(result, result.gas)._replace(save=partial(result.save, format="npz"))
    return Report(
        partial(_summary, result),
        result._as_json,
        result._as_csv,
        partial(_draw, result, not keep_shift),
        partial(result.save, format="npz"),
    )
