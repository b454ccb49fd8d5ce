"""`path` is one of `vector_paths()`, and by default the widest. `gaunt` is a `GauntGrid`, or
None for Draine's fit.
"""

from typing import Any

from .._util.checks import Array

def absorption(x: Array, log_rates: Array, path: str | None = None, gaunt: Any = None) -> Array:
    """The DC and BR absorption rate per unit s at T_e = T_γ, of shape (rows of log_rates, x)."""

def linearisation(
    nodes: Array,
    log_rates: Array,
    delta_n: Array,
    delta: float,
    h: float = 1,
    heat: float = 0,
    cooling: bool = False,
    path: str | None = None,
    gaunt: Any = None,
    relativistic: Array | None = None,
) -> tuple[Array, float, float]:
    """Newton's first system for a backward Euler step of length h, as `bordered_solve` takes it.

    `nodes` starts with the rows x, w, n_pl and Y, and `heat` is d(Δρ/ρ)/ds. The photons' rows are
    multiplied by w, so that their right-hand side is h w dΔn/ds. The last is the energy budget.
    `relativistic` is Compton scattering's b(x) between each two nodes.
    """

def bordered_solve(
    bands: Array, corner: float, last_rhs: float, repeat: int = 1, path: str | None = None
) -> tuple[Array, float]:
    """Solve a bordered system from its rows lower, diagonal, upper, column, row and rhs."""

def thomas_solve(bands: Array, repeat: int = 1) -> Array:
    """The textbook algorithm on the rows lower, diagonal, upper and rhs, as a measure of speed."""
