from .._util.checks import Array

def relax(
    start: Array, step: float, gain: Array, loss: Array, offset: Array, upper: Array, lower: Array
) -> Array:
    """Solve x' = C [gain (1 − x) − loss x (x + offset)] on evenly spaced nodes.

    C = [1 + upper (1 − x)]/[1 + lower (1 − x)]. `start` gives the first four values.
    """
