"""Advance a chain until it is done, with checkpoints, in a way that no interruption can alter.

The chain is judged, and its proposals are refitted, only at steps fixed in advance and only from
the steps before them. So a `Chain` is the whole state of a run.
"""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._storage.claim import Claim
from .._util.checks import Array
from ._chain import Chain
from ._convergence import burn_in, diagnose
from ._moves import walk
from ._priors import Priors
from ._tally import Tally

_FIRST_STAGE, _GROWTH = 16, 1.15  # the steps at which stages end
_INTERVAL = 1.0  # seconds between checkpoints at least,
_PATIENCE = 20  # and this many times what the last one took to write

_Show: TypeAlias = Callable[[float], object]  # takes the share of the run that is done


class Run:
    """A chain that grows. `evaluate` counts its points in `tally`."""

    def __init__(
        self,
        chain: Chain,
        evaluate: Callable[[Array], Array],
        priors: Priors,
        tally: Tally,
        claim: Claim | None,
        saved: bool,
    ) -> None:
        self._chain, self._evaluate, self._tally, self._claim = chain, evaluate, tally, claim
        self._priors = priors
        # One append records a step, so that Ctrl-C cannot leave half of one.
        self._new: list[tuple[Array, Array, Any, Tally]] = []
        self._n_saved, self._due = len(chain.points) if saved else 0, -math.inf

    def _gather(self) -> Chain:
        """The chain up to the last whole step."""
        if self._new:
            old, (points, values, states, tallies) = self._chain, zip(*self._new, strict=True)
            chain = dataclasses.replace(
                old,
                points=np.concatenate([old.points, points]),
                log_prob=np.concatenate([old.log_prob, values]),
                random_state=states[-1],
                tally=tallies[-1],
            )
            self._chain, self._new = chain, []
        return self._chain

    def _save(self) -> None:
        chain, began = self._gather(), time.monotonic()
        if self._claim is not None and len(chain.points) > self._n_saved:
            self._claim.confirm()
            chain.save(self._claim.path)
            self._n_saved = len(chain.points)
        now = time.monotonic()
        self._due = now + max(_INTERVAL, _PATIENCE * (now - began))

    def _advance(self, first: int, last: int, length: float, show: _Show) -> None:
        """Go on to step `last`, in the stage that began at `first`, of a run of about `length`."""
        chain = self._gather()
        state = chain.points[-1], chain.log_prob[-1], chain.random_state
        guide = chain.points[burn_in(first) : first].reshape(-1, chain.points.shape[2])
        steps = walk(self._evaluate, state, last - len(chain.points), self._priors, guide)
        for done, step in enumerate(steps, len(chain.points) + 1):
            self._new.append((*step, self._tally.copy()))
            show(done / length)
            if time.monotonic() >= self._due:
                self._save()

    def finish(self, n_steps: int, until_converged: bool, show: _Show) -> Chain:
        """Run to `n_steps`, or to convergence if that is wanted and comes first."""
        first, last, length = 0, _FIRST_STAGE, float(n_steps)
        try:
            self._save()
            while (done := len((chain := self._gather()).points)) < n_steps:
                while last <= done:
                    first, last = last, math.ceil(_GROWTH * last)
                if until_converged and done == first:
                    found = diagnose(chain.points, chain.setup["names"], chain.wanted)
                    if not found.faults:
                        break
                    length = min(max(done / found.share if found.share else n_steps, last), n_steps)
                self._advance(first, min(last, n_steps), length, show)
            show(1.0)
            return self._chain
        finally:
            self._save()
