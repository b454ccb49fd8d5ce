"""Where the channels of a measurement come from, which decides how it adds to another."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._util.checks import Array
from .._util.units import ghz_per_x
from ..errors import InputError
from ..shapes import _planck
from .signals import to_jansky

T_REFERENCE = 2.725  # K; the blackbody that FIRAS's published residuals are relative to
RADIO, SPECTRUM, INSTRUMENT = range(3)  # the kinds of channel, from the most cleaned to the least


def blackbody(nu: Array, temperature: Any) -> Array:
    """The intensity in Jy/sr."""
    return to_jansky(nu, _planck(nu / ghz_per_x(temperature)))


class Origin(NamedTuple):
    kinds: NDArray[np.int8]  # (channels,)
    reference: float | None  # K, of the residuals' blackbody; a mock's is whatever the sky has
    sources: frozenset[str]  # published measurements, each of which may count only once
    shapes: dict[str, Array]  # foreground templates that came with them

    @classmethod
    def of(
        cls,
        size: int,
        kind: int,
        reference: float | None,
        source: str | None = None,
        shapes: Mapping[str, Array] | None = None,
    ) -> "Origin":
        sources = frozenset([source] if source else [])
        return cls(np.full(size, kind, np.int8), reference, sources, dict(shapes or {}))

    @property
    def uncleaned(self) -> NDArray[np.bool_]:
        """The channels that a choice of foregrounds is meant for.

        Published data have had the Galaxy removed. So in a sum these are the instruments' channels,
        or without an instrument all but the radio points.
        """
        return self.kinds == self.kinds.max()

    def simulated(self) -> "Origin":
        return self._replace(reference=None, sources=frozenset())

    def joined(self, other: "Origin", better: "Origin") -> "Origin":
        if shared := self.sources & other.sources:
            raise InputError(
                f"these data share the points of {', '.join(sorted(shared))}, which would count "
                "twice: use one of them"
            )
        shapes = {
            name: np.concatenate(
                [p.shapes.get(name, np.zeros(p.kinds.size)) for p in (self, other)]
            )
            for name in self.shapes | other.shapes
        }
        kinds = np.concatenate([self.kinds, other.kinds])
        reference = better.reference or self.reference or other.reference
        return Origin(kinds, reference, self.sources | other.sources, shapes)

    def offset(self, nu: Array, total: "Origin") -> Array:
        """What residuals gain when they are referred to the blackbody of a sum."""
        if self.reference is None or total.reference is None:
            return np.zeros(nu.size)
        return blackbody(nu, self.reference) - blackbody(nu, total.reference)
