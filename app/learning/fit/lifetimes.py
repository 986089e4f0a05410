"""How long reports stay open: those that end in a fix, and the rest."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from app.engine.arrays import FloatArray, IntArray
from app.learning.fit.history import History

OLDEST = 730
"""A report that is not fixed by this age is taken to be never fixed."""
_LEARNED_FROM_DAYS = 1460
_GUESSED_REPORTS, _GUESSED_HALF_LIFE = 30, 20


@dataclass(frozen=True, slots=True, eq=False)
class Lifetimes:
    """By age, the share of each kind that is still open. Age 0 is a report's first morning."""

    fixed: FloatArray = field(default_factory=lambda: np.ones(OLDEST + 1))
    others: FloatArray = field(default_factory=lambda: np.ones(OLDEST + 1))

    @classmethod
    def learn(cls, history: History, day: int) -> Self:
        """By Aalen and Johansen's estimator, which counts open reports as far as they have come."""
        rows = history.needed_triage & (history.reported >= day - _LEARNED_FROM_DAYS)
        rows &= history.reported < day - 1
        resolved = history.resolved[rows]
        ages = np.minimum(np.minimum(resolved, day - 1) - history.reported[rows] - 1, OLDEST)
        closed = (resolved < day) & (ages < OLDEST)
        at_risk = np.maximum(np.bincount(ages, minlength=OLDEST + 1)[::-1].cumsum()[::-1], 1)
        closing, fixing = (
            np.bincount(ages, ended, OLDEST + 1) / at_risk
            for ended in (closed, closed & history.fixed[rows])
        )
        still_open = np.append(1, np.cumprod(1 - closing)[:-1])
        to_be_fixed = (still_open * fixing)[::-1].cumsum()[::-1]
        guess = _GUESSED_REPORTS / (1 + np.arange(OLDEST + 1) / _GUESSED_HALF_LIFE)
        fixed, others = (
            len(ages) * np.maximum(share, 0) + guess
            for share in (to_be_fixed, still_open - to_be_fixed)
        )
        return cls(fixed / fixed[0], others / others[0])

    def fix_chance(self, at_first: FloatArray, ages: IntArray) -> FloatArray:
        """Of reports that are still open at these ages, from the chance on their first morning."""
        ages = np.clip(ages, 0, OLDEST)
        fixed = at_first * self.fixed[ages]
        return np.asarray(fixed / (fixed + (1 - at_first) * self.others[ages]))
