"""One day's decision for some bugs, by whichever policy the model was trained for."""

from collections.abc import Sequence

import numpy as np

from app.learning.model import Model
from app.planning.offers import Assessment
from app.planning.openings import Openings
from app.planning.paper_policies import choose_by_values
from app.planning.policy import NOBODY, Demands, choose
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
            standing=np.array([self._standing(entry) for entry in entries]),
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

    def _standing(self, entry: Entry) -> int:
        login = self.roster.people.login(self.roster.morning.standing.get(entry.bug.id))
        return self.roster.position.get(login or "", NOBODY)
