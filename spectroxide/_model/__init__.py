"""The one binding of models to named parameters, which every entry point uses."""

from ._bound import Model, bind
from ._cosmology import COSMOLOGICAL
from ._forms import SHAPES, is_function
from ._parameter import Parameter, parameters_of

__all__ = ["COSMOLOGICAL", "SHAPES", "Model", "Parameter", "bind", "is_function", "parameters_of"]
