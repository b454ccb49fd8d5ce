from .._util.checks import Array

def peak(delta_n: Array, weights: Array) -> float:
    """The largest |weights · Δn|."""

def largest(spectra: Array, weights: Array) -> Array:
    """Each row's largest weighted channel, and the shift that follows them: (2, rows, 1)."""

def follow_photons(
    facts: Array,
    first: int,
    frequencies: Array,
    cells: Array,
    fates: Array,
    spans: Array,
    width: float,
    moving: bool,
    lowest: float,
    highest: float,
    out: Array,
) -> float:
    """The error from the photons' effect on each other, for the fields of `_sums.Photons`.

    `fates` are the signal and the shift per ΔN/N. The channels lie between `lowest` and `highest`.
    Four rows are added to `out`: the signal; the heat that the gas gets, and its rate; and the part
    of the signal that depends on the opacity.
    """

def follow_heat(facts: Array, heat: Array, photons: Array | None = None) -> tuple[float, ...]:
    """The fields of `_linearity.Sizes`, from what `gather` and `follow_photons` give."""
