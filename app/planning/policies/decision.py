"""One day's decision for some bugs, by whichever policy the model was trained for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.engine.arrays import IntArray
from app.learning.model import Model
from app.planning.policies.adp_fit import NOBODY, Demands, choose
from app.planning.policies.offers import Assessment
from app.planning.policies.openings import NEVER, Openings
from app.planning.policies.paper import choose_by_values
from app.planning.queue import Entry
from app.planning.roster import Roster


class Decision:
    def __init__(self, entries: Sequence[Entry], roster: Roster, model: Model | None) -> None:
        """There must be a bug, and someone on the roster."""
        self.entries, self.roster = entries, roster
        self.assessment = Assessment([entry.bug for entry in entries], roster)
        self.openings = Openings.of(roster.schedules)
        self.demands = Demands(
            due_in=np.array([entry.due_in for entry in entries]),
            due_days=np.array([entry.due_days for entry in entries]),
            backlog=np.array([entry.backlog for entry in entries]),
            standing=np.array([self._standing(*each) for each in enumerate(entries)]),
        )
        self.by_fit = model is None or model.policy == "adp-fit"
        if model and model.values and not self.by_fit:
            self.choices, self.assessment.offers = choose_by_values(
                self.demands, self.assessment, self.openings, model, model.values
            )
        else:
            self.choices = choose(
                self.demands, self.assessment.offers, self.openings, roster.settings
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
