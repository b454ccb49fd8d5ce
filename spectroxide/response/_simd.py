"""Which instructions the kernels of the response use."""

from .._core.integrator import vector_paths
from ..pde._balanced import vector_path


def vector_level() -> int:
    """The solver's choice, as a number: 0 portable, 1 AVX2, 2 AVX-512."""
    return vector_paths().index(vector_path())
