"""From a decision's arrays to recommendations that a triager can check."""

from collections import defaultdict
from typing import Any

import numpy as np

from app.domain import Recommendation
from app.engine.arrays import BoolArray, IntArray
from app.learning.fit.history import NOBODY
from app.planning.explain import reasons
from app.planning.explain.facts import Facts, add_detail, facts_of, rounded
from app.planning.policies.decision import Decision
from app.planning.queue import Entry


def recommendations_of(decision: Decision) -> list[Recommendation]:
    explainer = _Explainer(decision)
    return [explainer.recommend(row, entry) for row, entry in enumerate(decision.entries)]


def without_candidate(entry: Entry, roster_size: int = 0, declines: int = 0) -> Recommendation:
    return Recommendation(
        bug_id=entry.bug.id,
        action="no_candidate",
        due_in=entry.due_in,
        urgent=entry.urgent,
        reason=reasons.no_candidate(roster_size, declines),
    )


class _Explainer:
    def __init__(self, decision: Decision) -> None:
        self._decision, roster = decision, decision.roster
        self._offers = decision.assessment.offers
        planning, choices = roster.settings.planning, decision.choices
        self._reasons = reasons.Reasons(
            roster.morning.date, planning.roster_days, by_fit=decision.by_fit
        )
        named, assigned = choices.developers != NOBODY, choices.waits == 0
        self._chosen = self._facts(choices.developers, named)
        rows = np.flatnonzero(named)
        add_detail(decision.assessment, list(self._chosen.values()), rows, choices.developers[rows])
        allowed_fit = decision.assessment.fit * (self._offers.merit > 0)
        # Whoever a rule prefers is the person whom a triager expects.
        expected = allowed_fit + decision.assessment.routing.preferred * (self._offers.merit > 0)
        self._likeliest = self._facts(expected.argmax(axis=1), assigned)

        others = choices.costs.copy()
        others[rows, choices.developers[rows]] = np.inf
        free = np.where(decision.openings.free_today > decision.given, others, np.inf)
        self._best_free = self._facts(
            free.argmin(axis=1), np.isfinite(free).any(axis=1) & ~assigned
        )
        # A triager may take an alternative at once, so nobody absent or full is one.
        others[:, decision.openings.free_today == 0] = np.inf
        self._alternatives: dict[int, list[Facts]] = defaultdict(list)
        for _ in range(planning.alternatives):
            best = others.argmin(axis=1)
            pairs = np.arange(len(best)), best
            for row, facts in self._facts(best, np.isfinite(others[pairs])).items():
                self._alternatives[row].append(facts)
            others[pairs] = np.inf

    def recommend(self, row: int, entry: Entry) -> Recommendation:
        decision, roster = self._decision, self._decision.roster
        if (chosen := self._chosen.get(row)) is None:
            declines = int((self._offers.merit[row] == 0).sum())
            return without_candidate(entry, len(roster.logins), declines)
        wait = int(decision.choices.waits[row])
        days = roster.durations.range_of(chosen.days)
        chances = decision.assessment.fix_chance
        chance = None if chances is None else round(float(chances[row]), 4)
        unlikely = bool(decision.choices.unlikely[row])
        until = roster.date_in(wait) if wait and not unlikely else None
        if unlikely:
            age = (roster.morning.date - roster.settings.day_of(entry.bug.created_at)).days
            reason = self._reasons.unlikely(entry, age, chance or 0.0, chosen)
        elif wait:
            reason = self._reasons.wait(entry, chosen, until, self._best_free.get(row))
        else:
            reason = self._reasons.assign(
                entry, chosen, days, self._likeliest[row], self._kept(row)
            )
        return Recommendation(
            bug_id=entry.bug.id,
            action="wait" if wait else "assign",
            due_in=entry.due_in,
            reason=reason,
            developer=None if wait else chosen.developer,
            expected_days=chosen.expected_days,
            expected_range=days,
            fit=chosen.fit,
            fix_chance=chance,
            cause="unlikely_fix" if unlikely else "better_person" if wait else None,
            waiting_for=chosen.developer if wait and not (chosen.has_room or unlikely) else None,
            until=until,
            similar_bugs=tuple(chosen.similar),
            urgent=entry.urgent,
            alternatives=tuple(map(self._reasons.alternative, self._alternatives[row])),
            evidence=self._evidence(row, entry, chosen),
        )

    def _facts(self, developers: IntArray, wanted: BoolArray) -> dict[int, Facts]:
        rows = np.flatnonzero(wanted)
        facts = facts_of(self._decision.assessment, rows, developers[rows], self._decision.given)
        return dict(zip(rows.tolist(), facts, strict=True))

    def _kept(self, row: int) -> bool:
        choices = self._decision.choices
        same = self._decision.demands.standing[row] == choices.developers[row]
        return bool(same and choices.waits[row] == 0)

    def _evidence(self, row: int, entry: Entry, chosen: Facts) -> dict[str, Any]:
        """Costs are in days. No login is in it, so erasing a person need not look here."""
        decision, choices = self._decision, self._decision.choices
        evidence = {
            **chosen.as_json(),
            "due_days": entry.due_days,
            "unblocks": entry.unblocks,
            "kept_from_last_plan": self._kept(row),
            "cost": rounded(choices.paid[row]),
            "postponement_cost": rounded(choices.postponement[row]),
            "alternative_costs": [
                rounded(choices.costs[row, decision.roster.position[other.developer]])
                for other in self._alternatives[row]
            ],
        }
        if decision.by_fit:
            evidence["price"] = rounded(choices.prices[row])
        if compared := self._likeliest.get(row) or self._best_free.get(row):
            evidence["compared_fit"] = compared.fit
            evidence["compared_days"] = rounded(compared.days)
        return evidence
