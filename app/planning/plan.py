"""The daily plan."""

from app.domain import Morning, Plan, Recommendation
from app.learning.model import Model
from app.planning.explain import reasons
from app.planning.explain.comebacks import with_comeback
from app.planning.explain.notices import notices_of
from app.planning.explain.recommendations import recommendations_of, without_candidate
from app.planning.policies.decision import Decision
from app.planning.queue import Entry, queue_of
from app.planning.roster import Roster
from app.settings.project import ProjectSettings


def plan_day(morning: Morning, model: Model | None, settings: ProjectSettings) -> Plan:
    """By the model's policy. With no model, by `adp-fit` on its built-in weights."""
    roster, queue = Roster(morning, model, settings), queue_of(morning, settings)
    ready = [entry for entry in queue.entries if not entry.blocked_by]
    if ready and roster.logins:
        decided = recommendations_of(Decision(ready, roster, model))
    else:
        decided = [without_candidate(entry) for entry in ready]
    by_bug = {recommendation.bug_id: recommendation for recommendation in decided}
    holders = {bug.id: bug.assignee for bug in morning.open_bugs if bug.assignee}
    listed = (by_bug.get(entry.bug.id) or _blocked(entry, holders) for entry in queue.entries)
    return Plan(
        date=morning.date,
        policy=model.policy if model else "adp-fit",
        recommendations=tuple(with_comeback(each, morning) for each in listed),
        backlog=queue.backlog,
        stale=tuple(roster.stale),
        workloads=roster.workloads,
        notices=notices_of(queue, roster, model),
    )


def _blocked(entry: Entry, holders: dict[str, str]) -> Recommendation:
    return Recommendation(
        bug_id=entry.bug.id,
        action="blocked",
        due_in=entry.due_in,
        urgent=entry.urgent,
        blocked_by=entry.blocked_by,
        reason=reasons.blocked(entry, holders),
    )
