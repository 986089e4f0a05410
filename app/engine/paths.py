"""Sample paths: all that happens to a project from outside, drawn before any policy acts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.engine.arrays import BoolArray, FloatArray, IntArray
from app.engine.environment import Environment

WEEK = 7


@dataclass(frozen=True, slots=True, eq=False)
class Paths:
    """Several independent paths of the same length, which the simulator runs side by side.

    Bugs are numbered by path, then topic, then deadline, so sorting numbers sorts the queues.
    """

    path: IntArray
    topics: IntArray
    reported: IntArray
    deadlines: IntArray
    arrivals: list[IntArray]
    """The bugs reported on each day."""
    present: BoolArray
    """By day, path and developer. A policy learns of an absence only on its morning."""
    first_weekday: int
    declines: BoolArray | None
    """By day, path and developer: whether they would turn down the bug offered."""

    @classmethod
    def of(
        cls,
        path: IntArray,
        topics: IntArray,
        reported: IntArray,
        due: IntArray,
        present: BoolArray,
        first_weekday: int = 0,
        declines: BoolArray | None = None,
    ) -> Self:
        """From bugs in any order, each with the days that it has until it is due."""
        deadlines = reported + due
        order = np.lexsort((deadlines, topics, path))
        reported = reported[order]
        by_day = np.argsort(reported, kind="stable")
        ends = np.bincount(reported, minlength=len(present)).cumsum().tolist()
        arrivals = [by_day[start:end] for start, end in zip([0, *ends], ends, strict=False)]
        bugs = path[order], topics[order], reported, deadlines[order]
        return cls(*bugs, arrivals, present, first_weekday, declines)

    @property
    def count(self) -> int:
        return int(self.present.shape[1])

    @property
    def days(self) -> int:
        """Including those after the last report, which are there to drain the queue."""
        return len(self.present)


def sample_paths(
    environment: Environment,
    random: np.random.Generator,
    *,
    count: int,
    days: int,
    drain_days: int = 0,
    decline_chance: float = 0.0,
    loads: FloatArray | None = None,
) -> Paths:
    """Each path replays a stretch of the real arrivals, with absences and declines of its own.

    `loads` multiply each path's arrival rate, by laying stretches over each other and thinning.
    """
    offset = int(random.integers(WEEK))
    counts = _stretches(environment, random, count, offset + np.arange(days))
    if loads is not None:
        counts = random.binomial(counts, np.minimum(loads, 1)[:, None, None])
        for layer in range(1, int(np.ceil(loads.max()))):
            more = _stretches(environment, random, count, offset + np.arange(days))
            counts += random.binomial(more, np.clip(loads - layer, 0, 1)[:, None, None])
    cells = np.repeat(np.arange(counts.size), counts.ravel())
    path, reported, topics = np.unravel_index(cells, counts.shape)
    due = environment.due_days[random.integers(len(environment.due_days), size=len(cells))]
    present = sample_presence(environment, random, count=count, days=days + drain_days)
    declines = random.random(present.shape) < decline_chance if decline_chance else None
    first_weekday = (environment.first_weekday + offset) % WEEK
    return Paths.of(path, topics, reported, due, present, first_weekday, declines)


def _stretches(
    environment: Environment, random: np.random.Generator, count: int, days: IntArray
) -> IntArray:
    """Arrivals by path, day and topic. Starting and wrapping by whole weeks keeps the weekdays."""
    history = environment.arrivals
    weeks = max(len(history) // WEEK, 1)
    rows = (WEEK * random.integers(weeks, size=(count, 1)) + days) % (WEEK * weeks)
    return history.take(rows, axis=0, mode="wrap")


def sample_presence(
    environment: Environment, random: np.random.Generator, *, count: int, days: int
) -> BoolArray:
    shape = (days, count, environment.developers)
    return random.random(shape, dtype=np.float32) < environment.presence
