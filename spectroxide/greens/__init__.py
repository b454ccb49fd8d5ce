"""Linear responses to heat and photons: analytic Green's functions, and tables from the PDE."""

__all__: list[str] = []
