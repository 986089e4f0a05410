"""The policies that a replay can compare: the planner that ships, and its baselines."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias
from zlib import crc32

import numpy as np

from app.domain import Bug, Morning
from app.engine.arrays import FloatArray
from app.engine.lp import POSTPONED, DayProblem, solve
from app.learning.fit.history import NOBODY
from app.learning.fit.knowledge import Knowledge
from app.learning.fit.tokens import Tokens
from app.learning.model import Model
from app.planning.plan import decide
from app.planning.roster import Roster

_Assignments: TypeAlias = Iterable[tuple[Bug, int]]
"""Bugs, each with its developer's place among the knowledge's logins."""

_OWNER_HALF_LIFE = 90
_ANY_COMPONENT = 1e-9
_BIG_M = 1e4


@dataclass(frozen=True, slots=True)
class Policy:
    assign: Callable[[Morning, Knowledge, Model], _Assignments]
    description: str
    ranks: bool = False
    """Whether it asks the model for fit."""


def _planner(morning: Morning, knowledge: Knowledge, model: Model, *, myopic: bool) -> _Assignments:
    day = decide(morning, knowledge, model, myopic=myopic)
    if day.decision is None:
        return ()
    choices = day.decision.choices
    rows = np.flatnonzero(choices.waits == 0).tolist()
    return [(day.ready[row].bug, int(choices.developers[row])) for row in rows]


def _oldest_first(score: Callable[[Roster, Bug], FloatArray]) -> Callable[..., _Assignments]:
    """Each bug in turn goes to the free person with the highest score."""

    def assign(morning: Morning, knowledge: Knowledge, model: Model) -> _Assignments:
        roster = Roster(morning, knowledge)
        free = roster.free_today
        for bug in _waiting(morning):
            if not free.any():
                return
            place = int(np.where(free > 0, score(roster, bug), -np.inf).argmax())
            free[place] -= 1
            roster.held[place] += 1
            yield bug, place

    return assign


def component_scores(knowledge: Knowledge, bug: Bug, half_life: int) -> FloatArray:
    """Recent fixes with just the bug's components, and then recent fixes of any kind."""
    history, fixers = knowledge.history, knowledge.fixers
    same = np.full(len(history), _ANY_COMPONENT)
    _, sharing, _ = history.holding("component", Tokens.of([bug]).counts("component").indices)
    same[[row for row in sharing.tolist() if history.components[row] == bug.components]] += 1
    rows = np.flatnonzero(fixers != NOBODY)
    weights = np.exp2((history.resolved[rows] - knowledge.day) / half_life) * same[rows]
    return np.bincount(fixers[rows], weights, len(knowledge.logins)).astype(np.float64)


def _fewest_held(roster: Roster, bug: Bug) -> FloatArray:
    """Ties go by the bug's id, so that the order of logins favours nobody."""
    count = len(roster.logins)
    return np.asarray(-roster.held - (np.arange(count) + crc32(bug.id.encode())) % count / count)


def _round_robin() -> Callable[..., _Assignments]:
    last = ""

    def turns(roster: Roster, bug: Bug) -> FloatArray:
        return np.array([login > last for login in roster.logins], np.float64)

    def assign(morning: Morning, knowledge: Knowledge, model: Model) -> _Assignments:
        nonlocal last
        for bug, place in _oldest_first(turns)(morning, knowledge, model):
            last = knowledge.logins[place]
            yield bug, place

    return assign


def _fastest(morning: Morning, knowledge: Knowledge, model: Model) -> _Assignments:
    roster = Roster(morning, knowledge)
    idle = np.minimum(roster.free_today, roster.held == 0)
    bugs = [bug for bug, _ in zip(_waiting(morning), range(idle.sum()), strict=False)]
    if not bugs:
        return ()
    days = knowledge.durations.expected([bug.components for bug in bugs])
    places = solve(DayProblem.from_matrix(days, idle, np.full(len(bugs), _BIG_M))).assignees
    return [pair for pair in zip(bugs, places.tolist(), strict=True) if pair[1] != POSTPONED]


def _waiting(morning: Morning) -> Iterator[Bug]:
    return (bug for bug in morning.open_bugs if bug.assignee is None)


def policies(*names: str) -> dict[str, Policy]:
    """Those named, or all. They are new each time: `round-robin` remembers whose turn it is."""
    known = {
        "adp-fit": Policy(
            partial(_planner, myopic=False),
            "The daily plan. It weighs who knows the bug, the chance of a fix and the load, and "
            "may wait for someone.",
            ranks=True,
        ),
        "no-values": Policy(
            partial(_planner, myopic=True),
            "The same LP, with no learned value for a slot or for waiting.",
            ranks=True,
        ),
        "greedy": Policy(
            _oldest_first(lambda roster, bug: roster.knowledge.estimates([bug]).fit[0]),
            "Oldest bug first, to the free person with the highest fit.",
            ranks=True,
        ),
        "component-owner": Policy(
            _oldest_first(lambda r, bug: component_scores(r.knowledge, bug, _OWNER_HALF_LIFE)),
            "Oldest bug first, to the free person who has lately fixed most in its component.",
        ),
        "round-robin": Policy(_round_robin(), "Oldest bug first, to the next free person in turn."),
        "least-loaded": Policy(
            _oldest_first(_fewest_held), "Oldest bug first, to whoever holds the fewest."
        ),
        "myopic": Policy(_fastest, "At once to the fastest idle person, one bug at a time."),
    }
    return {name: known[name] for name in names or known}
