from dataclasses import dataclass

import numpy as np

from app.engine.arrays import FloatArray, IntArray


@dataclass(frozen=True, slots=True, eq=False)
class Environment:
    """A project as the simulator sees it, estimated from its history."""

    fixing_days: IntArray
    """By developer and topic, at least 1."""
    arrivals: IntArray
    """New bugs by day and topic, on consecutive real days, so that bursts and weekends survive."""
    due_days: IntArray
    """A sample of the days that new bugs have until they are due."""
    presence: FloatArray
    """Each developer's chance of being at work on a day."""
    first_weekday: int = 0
    """The weekday of the first row of `arrivals`, with Monday as 0."""

    def __post_init__(self) -> None:
        if self.fixing_days.ndim != 2 or not self.fixing_days.size or self.fixing_days.min() < 1:
            raise ValueError("fixing_days needs at least one day for each developer and topic")
        if self.arrivals.shape[1:] != (self.topics,) or not len(self.arrivals):
            raise ValueError("arrivals needs at least one day, with a count for each topic")
        if not len(self.due_days) or self.due_days.min() < 0:
            raise ValueError("due_days needs at least one due time, and none below zero")
        chances = (self.presence >= 0) & (self.presence <= 1)
        if self.presence.shape != (self.developers,) or not np.all(chances):
            raise ValueError("presence needs a chance from 0 to 1 for each developer")

    @property
    def developers(self) -> int:
        return int(self.fixing_days.shape[0])

    @property
    def usual_due(self) -> int:
        return int(np.median(self.due_days))

    @property
    def topics(self) -> int:
        return int(self.fixing_days.shape[1])
