"""The terms of a user's class, checked and in the forms that the methods expect."""

from typing import Any

import numpy as np

from .._util import checks
from .._util.callables import vectorised
from .._util.checks import Array
from ..cosmology import Cosmology
from ..errors import InputError
from ..physics import Physics
from ._functions import require_function
from ._terms import ColdBath, Conversion, Field, GasHeat, Heat, Line, Term

_FUNCTIONS: dict[type, dict[str, tuple[str, ...]]] = {
    Heat: {"rate": ("z",)},
    GasHeat: {"rate": ("z", "x_e", "T_m")},
    ColdBath: {"coupling": ("z",), "lag": ("z",)},
    Line: {"rate": ("z",)},
    Field: {"rate": ("x", "z")},
    Conversion: {"probability": ("x",)},
}


def _rising(name: str, edges: Any, **limits: Any) -> Array:
    if isinstance(edges, list | tuple | np.ndarray) and np.asarray(edges).dtype.kind == "f":
        edges = np.minimum(edges, 1e300)  # a source may have no beginning
    edges = np.unique(checks.array(name, edges, **limits))
    if edges.size < 2:
        raise InputError(f"{name} needs at least two different values, or None")
    return edges


def _checked(term: Any, owner: str) -> Term:
    if type(term) not in _FUNCTIONS:
        raise InputError(f"{owner}.source_terms must return terms such as Heat, got {term!r:.60}")
    label, fields = f"{owner}'s {type(term).__name__}", term._asdict()
    for name, variables in _FUNCTIONS[type(term)].items():
        require_function(fields[name], f"{label}.{name}", *variables)
        fields[name] = vectorised(fields[name], f"{label}.{name}", *variables)
    if fields.get("edges") is not None:
        fields["edges"] = _rising(f"{label}.edges", term.edges, low=0)[::-1].copy()
    if fields.get("x_edges") is not None:
        fields["x_edges"] = _rising(f"{label}.x_edges", term.x_edges, positive=True)
    if isinstance(term, Line):  # a wider Gaussian would put photons at x < 0
        fields["x_0"] = checks.number(f"{label}.x_0", term.x_0, positive=True)
        fields["width"] = checks.number(f"{label}.width", term.width, low=1e-4, high=0.25)
    if isinstance(term, Conversion):
        fields["z"] = checks.number(f"{label}.z", term.z, low=0)
    return type(term)(**fields)


def terms_of(part: Any, cosmo: Cosmology, physics: Physics) -> list[Term]:
    """The terms of a scenario that is no sum. A user's class may return one term, or several."""
    terms = part.source_terms(cosmo, physics)
    if part.source_terms.__module__.startswith("spectroxide."):
        return terms
    is_many = hasattr(terms, "__iter__") and type(terms) not in _FUNCTIONS
    return [_checked(term, type(part).__name__) for term in (terms if is_many else [terms])]
