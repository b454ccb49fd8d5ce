from .._checks import Array

def lagrange(nodes: Array, values: Array, queries: Array, points: int) -> Array:
    """The polynomial through the `points` rising nodes around each query, at that query."""
