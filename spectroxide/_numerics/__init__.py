"""Grids, interpolation and piecewise polynomials."""
