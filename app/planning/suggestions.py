"""The best people for one bug, with no need to wait for a plan."""

from dataclasses import replace

import numpy as np

from app.domain import Bug, Candidate
from app.planning.explain.facts import add_detail, facts_of
from app.planning.explain.reasons import Reasons
from app.planning.policies.offers import Assessment
from app.planning.roster import Roster


def suggest(bug: Bug, roster: Roster, limit: int = 5) -> tuple[Candidate, ...]:
    """By fit and declared components, whatever the policy.

    This ranks people and gives out no work. Whoever is away comes after everyone who is at work,
    and `free_on` and the reason say when someone who is away or full can start.
    """
    if not roster.logins:
        return ()
    assessment = Assessment([bug], roster)
    merit = assessment.offers.merit[0]
    allowed = np.flatnonzero(merit > 0)
    if not len(allowed):
        return ()
    away = np.array([not load.present for load in roster.workloads])
    ranked = allowed[np.lexsort((-merit[allowed], away[allowed]))][:limit]
    asked = np.append(ranked, allowed[assessment.fit[0, allowed].argmax()])
    rows = np.zeros_like(asked)
    facts = facts_of(assessment, rows, asked, np.zeros(len(merit), np.int64))
    add_detail(assessment, facts, rows, asked)
    *people, likeliest = facts
    reasons = Reasons(roster.morning.date, roster.settings.planning.roster_days, by_fit=True)
    missed = None if asked[-1] in ranked else likeliest
    found = (reasons.suggestion(each, None if i else missed) for i, each in enumerate(people))
    rules = assessment.routing.routes[0].explanation(None)
    return tuple(replace(each, reason=f"{rules} {each.reason}".lstrip()) for each in found)
