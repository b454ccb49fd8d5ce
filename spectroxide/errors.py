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
    """An argument or a file is not valid. The message names the cause."""


class UnphysicalError(InputError):
    """The call is well formed, but its values are outside what the model can describe.

    A sampler treats this as a point of zero probability.
    """


class SolverError(RuntimeError):
    """The input was accepted, but the computation failed at this point."""


class SpectroxideWarning(UserWarning):
    """Base class of the package's warnings.

    Attributes
    ----------
    code
        A word for the cause, such as ``"source_after_end"``. Unlike the message, it stays the
        same from one release to the next.
    """

    def __init__(self, *args: object, code: str = "") -> None:
        super().__init__(*args)
        self.code = code


class PhysicsWarning(SpectroxideWarning):
    """The result is near or past the edge of the physics that is modelled."""


class AccuracyWarning(SpectroxideWarning):
    """The result did not reach the accuracy that was asked for."""
