"""How well each person on the roster suits each bug, by their history and the team's word."""

from collections import defaultdict
from collections.abc import Sequence
from zlib import crc32

import numpy as np

from app.domain import Bug
from app.engine.arrays import BoolArray, FloatArray
from app.learning.fit.comparison import Comparison
from app.planning.policies.adp_fit import THIN_FIT, Offers
from app.planning.policies.openings import NEVER
from app.planning.roster import Roster
from app.planning.rules import Routing

_DECLARED_ODDS = 3.0
_DECLARED_FLOOR = 0.5
_DECLARED_NEWCOMER_FLOOR = 1.5
_UNTRIED_FLOOR, _UNTRIED_CEILING = 0.3, 0.7
_OTHER_AREA = 0.5
"""The floors are shares of the best fit that anyone has for the bug."""
_TIE_BREAK = 1e-3


class Assessment:
    """Arrays are [bug, developer]."""

    def __init__(self, bugs: Sequence[Bug], roster: Roster) -> None:
        self.bugs, self.roster = bugs, roster
        self.comparison = Comparison(roster.fit.history, bugs, roster.morning.date, roster.logins)
        self.fit, self.grounds = self.comparison.fit(roster.fit.weights)
        self.declared = self._declared()
        prices, slot_prices = roster.fit.prices_of(roster.logins)
        self.routing = Routing(bugs, roster)
        self.offers = Offers(
            merit=self.routing.applied_to(self._merit() * self._tie_breaks() * self._allowed()),
            days=roster.durations.expected([bug.components for bug in bugs]) + self._days_away(),
            prices=prices,
            slot_prices=slot_prices,
            typical_days=roster.durations.typical,
        )

    def _days_away(self) -> list[int]:
        """By developer."""
        return [
            min((away.end - away.start).days + 1, NEVER) if away else 0
            for away in self.roster.interruptions
        ]

    def _declared(self) -> BoolArray:
        declarers = defaultdict(list)
        for index, developer in enumerate(self.roster.developers):
            for component in developer.components:
                declarers[component.casefold()].append(index)
        declared = np.zeros(self.fit.shape, bool)
        for row, bug in enumerate(self.bugs if declarers else ()):
            for component in bug.components:
                declared[row, declarers[component.casefold()]] = True
        return declared

    def _merit(self) -> FloatArray:
        """History alone would never give a first bug to someone who has none."""
        roster, merit = self.roster, self.fit.copy()
        best = self.fit.max(axis=1, initial=0)
        untried = np.maximum(_UNTRIED_FLOOR * best, np.minimum(_UNTRIED_CEILING * best, THIN_FIT))
        for index, developer in enumerate(roster.developers):
            own = merit[:, index]
            if developer.login not in roster.past_fixers:
                own[:] = np.maximum(own, untried)
                own *= _OTHER_AREA ** (bool(developer.components) & ~self.declared[:, index])
            if developer.components:
                floor = _DECLARED_NEWCOMER_FLOOR if roster.is_newcomer(index) else _DECLARED_FLOOR
                raised = np.maximum(self.fit[:, index] * _DECLARED_ODDS, floor * best)
                np.copyto(own, raised, where=self.declared[:, index])
        return merit

    def _tie_breaks(self) -> FloatArray:
        """The same on every day, so that equal people share the bugs out and keep them."""
        of_bugs = np.array([_hash(bug.id) for bug in self.bugs], np.uint32)
        of_people = np.array([_hash(login) | 1 for login in self.roster.logins], np.uint32)
        return np.asarray(1 + np.outer(of_bugs, of_people) * (_TIE_BREAK / 2**32), np.float64)

    def _allowed(self) -> BoolArray:
        roster, allowed = self.roster, np.ones(self.fit.shape, bool)
        rows = {bug.id: row for row, bug in enumerate(self.bugs)}
        for bug_id, account in roster.morning.declined:
            index = roster.position.get(roster.people.login(account) or "")
            if bug_id in rows and index is not None:
                allowed[rows[bug_id], index] = False
        return allowed


def _hash(text: str) -> int:
    return crc32(text.encode(errors="replace"))
