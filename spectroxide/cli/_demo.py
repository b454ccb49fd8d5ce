"""Solve the paper's three dark-matter scenarios, and draw them over CosmoTherm's table.

Run it as ``python -m spectroxide.cli._demo [FOLDER]``.
"""

import time
from pathlib import Path

import click
import numpy as np

from .._numerics.grid import BAND
from .._storage.files import atomic
from ..api import solve
from ..errors import InputError
from ..greens import GreensTable
from ..injection import AnnihilatingDM, AnnihilatingDMPWave, DecayingParticle
from ..pde._balanced import vector_path

SCENARIOS = {
    "decay": DecayingParticle(f_x=7.8e5, gamma_x=1.1e-10),
    "s-wave": AnnihilatingDM(f_ann=3.8e-20),
    "p-wave": AnnihilatingDMPWave(f_ann=5.8e-26),
}


@click.command()
@click.argument("folder", default="output", type=click.Path(file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    """Solve three dark-matter scenarios, and write demo.png to FOLDER (output/)."""
    from matplotlib.figure import Figure

    from .._plot.comparison import draw_comparison

    table, x = GreensTable.from_cosmotherm(), np.geomspace(*BAND, 300)
    # The table has no adiabatic cooling, and no heat after its last redshift.
    z_end = float(table.z[0])
    figure = Figure(figsize=(7, 5.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])

    solve(SCENARIOS["decay"])  # the first call also computes the ionization history
    click.echo(f"Compiled kernels ({vector_path()}); z = 5e6 to {z_end:g}, no adiabatic cooling")
    click.echo(f"{'scenario':<9}{'mu':>12}{'y':>12}{'time':>11}  from CosmoTherm")
    for index, (name, scenario) in enumerate(SCENARIOS.items()):
        start = time.perf_counter()
        result = solve(scenario, z_end=z_end, cooling=False)
        milliseconds = 1e3 * (time.perf_counter() - start)
        spectra = {
            "PDE": result.at(x, strip=True),
            "CosmoTherm's table": table.convolve(scenario).at(x, strip=True),
        }
        drawn = draw_comparison(top, bottom, x, spectra, table.cosmo.T_cmb, f"C{index}", name)
        distance = np.abs(drawn["CosmoTherm's table"]).max()
        click.echo(
            f"{name:<9}{result.mu:12.4e}{result.y:12.4e}{milliseconds:8.1f} ms"
            f"  {100 * distance:.3f} % of the peak"
        )
    top.set_title("Dark-matter heating, temperature shift removed")
    top.legend(frameon=False)

    path = folder / "demo.png"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with atomic(path) as scratch:
            figure.savefig(scratch, dpi=130)
    except (OSError, InputError) as error:
        raise click.ClickException(str(error)) from None
    click.echo(f"Figure: {path}")


if __name__ == "__main__":
    main()
