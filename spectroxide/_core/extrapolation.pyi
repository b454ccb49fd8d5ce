from .._util.checks import Array

def extrapolate(
    nodes: Array, runs: Array, low: float, high: float, start_shift: float = 0
) -> tuple[Array, Array]:
    """Richardson's extrapolation in x, added to the run with half steps in time.

    `nodes` and `runs` are those of `integrate`. Returns the spectra by stop, and four measures
    for each. Three are changes in x³Δn without its temperature shift, relative to the peak from
    `low` to `high` (or, if that gives more, relative to the peak anywhere): from halving the
    steps; from extrapolating the two coarser grids instead; and from interpolating between every
    other node. The fourth is the spectrum's size in the integrator's norm.
    """
