"""The exceptions and warnings of the package."""

__all__ = [
    "AccuracyWarning",
    "InputError",
    "PhysicsWarning",
    "SolverError",
    "SpectroxideWarning",
    "UnphysicalError",
]


class InputError(ValueError):
    """An argument or a file is not valid. The message names the cause.

    Examples
    --------
    >>> import spectroxide as sx
    >>> try:
    ...     sx.solve("no_such_model")
    ... except sx.InputError as error:
    ...     print(type(error).__name__)
    InputError
    """


class UnphysicalError(InputError):
    """The call is well formed, but its values are outside what the model can describe.

    A sampler treats this as a point of zero probability.

    Examples
    --------
    >>> import spectroxide as sx
    >>> try:
    ...     sx.solve(z_h=1e5, delta_rho=0.5)
    ... except sx.UnphysicalError as error:
    ...     print(type(error).__name__)
    UnphysicalError
    """


class SolverError(RuntimeError):
    """The input was accepted, but the computation failed at this point.

    Examples
    --------
    >>> import spectroxide as sx
    >>> try:
    ...     sx.solve(z_h=700, delta_rho=-1e-4)
    ... except sx.SolverError as error:
    ...     print(type(error).__name__)
    SolverError
    """


class SpectroxideWarning(UserWarning):
    """Base class of the package's warnings.

    Attributes
    ----------
    code
        A word for the cause, such as ``"source_after_end"``. Unlike the message, it stays the
        same from one release to the next.

    Examples
    --------
    >>> import spectroxide as sx
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", sx.SpectroxideWarning)
    ...     result = sx.solve("decaying_particle", f_x=1e-3, lifetime=1e14)
    >>> caught[0].message.code
    'source_after_end'
    """

    def __init__(self, *args: object, code: str = "") -> None:
        super().__init__(*args)
        self.code = code


class PhysicsWarning(SpectroxideWarning):
    """The result is near or past the edge of the physics that is modelled.

    Examples
    --------
    >>> import spectroxide as sx
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", sx.PhysicsWarning)
    ...     result = sx.solve(z_h=1e6, delta_rho=0.02)
    >>> caught[0].message.code
    'large_distortion'
    """


class AccuracyWarning(SpectroxideWarning):
    """The result did not reach the accuracy that was asked for.

    Examples
    --------
    >>> import spectroxide as sx
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", sx.AccuracyWarning)
    ...     result = sx.solve(z_h=1e5, n_points=50, rtol=1e-8)
    >>> caught[0].message.code
    'inaccurate'
    """
