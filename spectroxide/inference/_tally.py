"""Count what became of the points tried, in bounded memory."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from .. import errors
from .._util.warn import warn

_MAX_KINDS = 20


class Verdict(NamedTuple):
    """What the model made of one point."""

    log_likelihood: float
    fault: str = ""  # "unphysical" or "failed"
    reason: str = ""
    warnings: tuple[errors.SpectroxideWarning, ...] = ()


class Note(NamedTuple):
    """Warnings with one code, told by the one at the likeliest point."""

    log_probability: float
    category: str
    message: str
    code: str = ""

    def issue(self, remark: str = "") -> None:
        warn(
            self.code, self.message + remark, getattr(errors, self.category, errors.PhysicsWarning)
        )


def _zeros() -> dict[str, int]:
    return dict.fromkeys(("calls", "outside_prior", "unphysical", "failed", "warned"), 0)


@dataclass
class Tally:
    """Counts, the first reason for each kind of fault, and a note for each kind of warning."""

    counts: dict[str, int] = field(default_factory=_zeros)
    reasons: dict[str, str] = field(default_factory=dict)
    notes: dict[str, Note] = field(default_factory=dict)

    def add(self, calls: int, outside: int, verdicts: Iterable[tuple[float, Verdict]]) -> None:
        """Count a batch, given the verdicts that it needed with their log-probabilities."""
        self.counts["calls"] += calls
        self.counts["outside_prior"] += outside
        for value, verdict in verdicts:
            if verdict.fault:
                self.counts[verdict.fault] += 1
                self.reasons.setdefault(verdict.fault, verdict.reason)
            self.counts["warned"] += bool(verdict.warnings)
            for warning in verdict.warnings:
                self.note(warning, value)

    def note(self, warning: errors.SpectroxideWarning, value: float = math.inf) -> None:
        """Keep a warning from a point of log-probability `value`; by default, from all points."""
        kind = warning.code
        known = self.notes.get(kind)
        if value > known.log_probability if known else len(self.notes) < _MAX_KINDS:
            self.notes[kind] = Note(float(value), type(warning).__name__, str(warning), kind)

    def copy(self) -> "Tally":
        notes = {kind: Note(*note) for kind, note in self.notes.items()}  # JSON makes them lists
        return Tally(dict(self.counts), dict(self.reasons), notes)
