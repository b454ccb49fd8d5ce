from .._checks import Array

def absorption(x: Array, log_rates: Array) -> Array:
    """The DC and BR absorption rate per unit s at T_e = T_γ, of shape (rows of log_rates, x)."""

def linearisation(nodes: Array, log_rates: Array, delta_n: Array, delta: float) -> Array:
    """Newton's system for a step of unit length that has not yet moved.

    `nodes` starts with the rows x, w, n_pl and Y. The result has the rows w dΔn/ds; the lower,
    main and upper diagonals of w − J; and −∂(w dΔn/ds)/∂δ.
    """

def bordered_solve(
    bands: Array, corner: float, last_rhs: float, repeat: int = 1
) -> tuple[Array, float]:
    """Solve a bordered system from its rows lower, diagonal, upper, column, row and rhs."""

def thomas_solve(bands: Array, repeat: int = 1) -> Array:
    """The textbook algorithm on the rows lower, diagonal, upper and rhs, as a measure of speed."""
