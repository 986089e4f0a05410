"""What a morning's choices are expected to cost, in days, and the learned values in them."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import FloatArray, IntArray
from app.learning.fit.lifetimes import OLDEST, Lifetimes
from app.learning.fit.slots import HOLDING_DAYS

WRONG_NAME = 20.0
WASTED_LOOK = 1.0
"""A judgement: the wrong person costs about three weeks, and a look that ends in no fix a day."""
QUEUE_DAYS = 30
"""The mornings after which nobody counts on a report being assigned."""
PRESSURES = (0.125, 0.25, 0.5, 1.0, 2.0)
"""The edges of the states of a slot: the bugs that its owner can expect in `HOLDING_DAYS`, for each
slot that they have free."""


@dataclass(frozen=True, slots=True)
class SlotValues:
    """The paper's value function, for a team whose people carry several bugs."""

    prices: tuple[float, ...] = (0.0,) * (len(PRESSURES) + 1)
    """What later bugs lose when a slot is held for `HOLDING_DAYS`, by its state."""
    recovery: float = 0.0
    """The share of a bug's gain that it still gets if it is left with no opening in view."""

    def trusted(self, trust: float) -> "SlotValues":
        return SlotValues(tuple(trust * price for price in self.prices), trust * self.recovery)

    def price(self, demand: FloatArray, free: IntArray) -> FloatArray:
        """Of taking one of `free` slots from people who can expect `demand` bugs."""
        return np.array(self.prices)[state_of(demand, free)]


def state_of(demand: FloatArray, free: IntArray) -> IntArray:
    return np.asarray(np.searchsorted(PRESSURES, demand / np.maximum(free, 1)))


class Stakes:
    """What rides on some reports. Methods take their rows, in any shape that broadcasts."""

    def __init__(self, fix_chance: FloatArray, ages: IntArray, lifetimes: Lifetimes) -> None:
        self.fix_chance, self._ages = fix_chance, np.clip(ages, 0, OLDEST // 2 - QUEUE_DAYS)
        self._lifetimes = lifetimes
        self._open_days = np.append(0, np.cumsum(lifetimes.fixed))
        others = np.append(0, np.cumsum(lifetimes.others))
        ages, rows = self._ages, np.arange(len(ages))
        unfixed = (others[ages + HOLDING_DAYS] - others[ages]) / lifetimes.others[ages]
        held_days = self.waited(rows, HOLDING_DAYS) + (1 - fix_chance) * unfixed
        self.holding = np.sqrt(held_days / HOLDING_DAYS)
        """The share of a slot's price that each pays. The first days of a hold cost the most."""
        horizon = np.maximum(QUEUE_DAYS - ages, QUEUE_DAYS // 3)
        self.neglect = fix_chance * WRONG_NAME + self.waited(rows, horizon)
        """The cost of never assigning each."""

    def waited(self, rows: IntArray, waits: IntArray | int) -> FloatArray:
        """The days for which a wait keeps a real bug from its fixer."""
        ages = self._ages[rows]
        days = self._open_days[np.minimum(ages + waits, OLDEST)] - self._open_days[ages]
        return np.asarray(self.fix_chance[rows] * days / self._lifetimes.fixed[ages])

    def cost(
        self, rows: IntArray, fit: FloatArray, price: FloatArray | float, waits: IntArray | int = 0
    ) -> FloatArray:
        """Of an assignment after a wait, in which the report may close, but not of the wait."""
        chance, ages, lifetimes = self.fix_chance[rows], self._ages[rows], self._lifetimes
        then = np.minimum(ages + waits, OLDEST)
        real = chance * lifetimes.fixed[then] / lifetimes.fixed[ages]
        idle = (1 - chance) * lifetimes.others[then] / lifetimes.others[ages]
        held = price * (self.holding[rows] * (real + idle))
        return np.asarray(WRONG_NAME * (chance - real * fit) + WASTED_LOOK * idle + held)

    def postponement(self, best: FloatArray, recovery: FloatArray | float) -> FloatArray:
        """The value of leaving each with no opening in view. `best` is its cost with anyone."""
        return np.asarray(self.neglect - recovery * np.maximum(self.neglect - best, 0))
