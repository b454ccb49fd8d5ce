from .._util.checks import Array

def lagrange(nodes: Array, values: Array, queries: Array, points: int) -> Array:
    """The polynomial through the `points` rising nodes around each query, at that query."""

def smooth_curve(control: Array, reach: int, sigma: float, cells: int) -> Array:
    """Σ control[k] N(u − k; sigma) and its derivative, at `cells` + 1 evenly spaced u.

    u runs from point `reach` to point −`reach` − 2; terms beyond `reach` are left out.
    """
