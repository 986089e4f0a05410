"""One day's decision for some bugs, by whichever policy the model was trained for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.engine.arrays import IntArray
from app.learning.fit.history import NOBODY
from app.learning.fit.values import SlotValues
from app.learning.model import Model
from app.planning.policies.adp_fit import Demands, choose
from app.planning.policies.offers import Assessment
from app.planning.policies.openings import NEVER, Openings
from app.planning.policies.paper import choose_by_values
from app.planning.queue import Entry
from app.planning.roster import Roster


class Decision:
    def __init__(
        self, entries: Sequence[Entry], roster: Roster, model: Model | None, *, myopic: bool = False
    ) -> None:
        """There must be a bug, and someone on the roster. A `myopic` one uses no learned values."""
        self.entries, self.roster = entries, roster
        urgent = np.array([entry.urgent for entry in entries])
        self.assessment = Assessment([entry.bug for entry in entries], roster, urgent)
        self.openings = Openings.of(roster.schedules, today_only=myopic)
        self.demands = Demands(
            due_in=np.array([entry.due_in for entry in entries]),
            due_days=np.array([entry.due_days for entry in entries]),
            backlog=np.array([entry.backlog for entry in entries]),
            standing=np.array([self._standing(*each) for each in enumerate(entries)]),
        )
        self.by_fit = not (model and model.paper)
        if model and model.paper:
            self.choices, self.assessment.offers = choose_by_values(
                self.demands, self.assessment, self.openings, model.paper
            )
        else:
            values = SlotValues() if myopic else roster.knowledge.model.values
            self.choices = choose(
                self.demands, self.assessment.offers, self.openings, values, roster.settings
            )
        assignees = self.choices.developers[self.choices.waits == 0]
        self.given = np.bincount(assignees, minlength=len(roster.logins))
        """How many bugs each developer is given today."""
        self.choices = replace(self.choices, waits=self._waits_in_turn())

    def _waits_in_turn(self) -> IntArray:
        """Each later opening is promised to one bug, and to the most urgent class first, as the
        plan of that day will have it."""
        developers, waits = self.choices.developers, self.choices.waits.copy()
        has_room = self.openings.free_today > self.given
        rows = np.flatnonzero((waits > 0) & (developers != NOBODY) & ~has_room[developers])
        rows = rows[~self.choices.unlikely[rows]]
        classes = self.demands.class_priorities(self.roster.settings)
        rows = rows[np.lexsort((waits[rows], -classes[rows]))]
        for developer in np.unique(developers[rows]).tolist():
            queue = rows[developers[rows] == developer]
            days = self.openings.later_days(developer)[: len(queue)]
            waits[queue] = NEVER
            waits[queue[: len(days)]] = days
        return waits

    def _standing(self, row: int, entry: Entry) -> int:
        """The last plan's choice does not stand against someone whom a rule prefers."""
        login = self.roster.people.login(self.roster.morning.standing.get(entry.bug.id))
        index = self.roster.position.get(login or "", NOBODY)
        preferred = self.assessment.routing.preferred[row]
        return index if index == NOBODY or preferred[index] or not preferred.any() else NOBODY
