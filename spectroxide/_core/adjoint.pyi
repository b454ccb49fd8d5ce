from .._util.checks import Array

STAGE_TIMES: tuple[float, ...]  # as shares of a step
TABLEAU: tuple[tuple[float, ...], ...]  # below the diagonal, and over it
BLOCK: int  # channels are solved in blocks of this many

def march(
    nodes: Array,
    durations: Array,
    rates: Array,
    opacity: Array,
    state: Array,
    out: Array,
    stride: int,
    share: float,
    path: int = 2,
) -> None:
    """Take steps of these `durations` back in time, and leave the last one in `state`.

    `nodes` has the rows x; the rates up and down per unit Compton y; the photons of a unit
    temperature shift; and the relativistic correction b of the edge above. `rates` (θ dτ/ds, θ and
    the heat capacity) and `opacity` have a row for each stage. `state` is
    (blocks, nodes + 1, `BLOCK`): λ, and last Cμ.

    After each step, `share` times λ at every `stride`-th node, and last μ, is added to `out`,
    (steps, as many nodes as are wanted + 1, channels). `path` is the widest instruction set to use:
    0 portable, 1 AVX2, 2 AVX-512.
    """
