"""The daily plan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from app.domain import Morning, Plan, Recommendation
from app.learning.fit.knowledge import Knowledge
from app.learning.model import Model
from app.learning.people import People
from app.planning.explain import reasons
from app.planning.explain.notices import notices_of
from app.planning.explain.recommendations import recommendations_of, without_candidate
from app.planning.explain.wording import listed
from app.planning.policies.decision import Decision
from app.planning.queue import Entry, Queue, queue_of
from app.planning.readiness import set_aside
from app.planning.roster import Roster
from app.planning.rules import Route, route_of
from app.settings.project import ProjectSettings


def plan_day(morning: Morning, model: Model | None, settings: ProjectSettings) -> Plan:
    """By the model's policy. With no model, by `adp-fit` on its built-in weights."""
    day = decide(morning, Knowledge(morning, model.fit if model else None, settings), model)
    roster, queue, decided = day.roster, day.queue, _worded(day)
    made = (*day.settled.values(), *decided)
    by_bug = {each.bug_id: reasons.with_comeback(each, morning) for each in made} | day.kept
    return Plan(
        date=morning.date,
        policy=model.policy if model else "adp-fit",
        recommendations=tuple(by_bug[entry.bug.id] for entry in queue.entries),
        backlog=queue.backlog,
        stale=tuple(roster.stale),
        workloads=roster.workloads,
        notices=(*_crowded_out(decided, day.kept), *notices_of(queue, roster, model)),
    )


@dataclass(frozen=True, slots=True)
class Decided:
    """A plan before it is put into words."""

    queue: Queue
    roster: Roster
    settled: dict[str, Recommendation]
    """By bug id, what never reaches the LP."""
    kept: dict[str, Recommendation]
    ready: list[Entry]
    decision: Decision | None


def decide(
    morning: Morning, knowledge: Knowledge, model: Model | None, *, myopic: bool = False
) -> Decided:
    """The daily job, previews, what-if, the guard and the replays all decide here."""
    settings = knowledge.settings
    queue = queue_of(morning, settings)
    holders = {bug.id: bug.assignee for bug in morning.open_bugs if bug.assignee}
    settled = {
        entry.bug.id: found
        for entry in queue.entries
        if (
            found := set_aside(entry, morning, settings.planning)
            or _blocked(entry, holders)
            or _kept(entry, morning, settings, knowledge.people)
        )
    }
    kept = {each.bug_id: each for each in settled.values() if each.developer}
    one_each = bool(model and model.paper)
    roster = Roster(_as_if_accepted(kept, morning, settings), knowledge, one_each=one_each)
    ready = [entry for entry in queue.entries if entry.bug.id not in settled]
    decision = Decision(ready, roster, model, myopic=myopic) if ready and roster.logins else None
    return Decided(queue, roster, settled, kept, ready, decision)


def _worded(day: Decided) -> list[Recommendation]:
    if (decision := day.decision) is None:
        return [without_candidate(entry) for entry in day.ready]
    pairs = zip(recommendations_of(decision), decision.assessment.routing.routes, strict=True)
    return [_naming(route, each, day.roster) if route.rules else each for each, route in pairs]


def _naming(route: Route, each: Recommendation, roster: Roster) -> Recommendation:
    if each.action != "no_candidate":
        return replace(each, reason=f"{route.explanation(each.developer)} {each.reason}")
    reason = route.dead_end(roster.position) or (
        f"{route.explanation(None)} Everyone who is left has declined it, or is not expected to "
        "have a free slot in the coming year."
    )
    return replace(each, reason=reason)


def _blocked(entry: Entry, holders: dict[str, str]) -> Recommendation | None:
    if not entry.blocked_by:
        return None
    return Recommendation(
        bug_id=entry.bug.id,
        action="blocked",
        due_in=entry.due_in,
        urgent=entry.urgent,
        blocked_by=entry.blocked_by,
        reason=reasons.blocked(entry, holders),
    )


def _kept(
    entry: Entry, morning: Morning, settings: ProjectSettings, people: People
) -> Recommendation | None:
    """Unless the bug has changed so that a rule forbids it."""
    kept = morning.kept.get(entry.bug.id)
    if not (kept and (login := people.login(kept.developer))):
        return None
    if route_of(entry.bug, settings.planning.rules, people).forbidding(login):
        return None
    return replace(kept, due_in=entry.due_in, urgent=entry.urgent)


def _as_if_accepted(
    kept: dict[str, Recommendation], morning: Morning, settings: ProjectSettings
) -> Morning:
    """So that no policy can give their slots to another bug."""
    if not kept:
        return morning
    now = settings.start_of(morning.date)
    bugs = [
        replace(bug, assignee=kept[bug.id].developer, assigned_at=now) if bug.id in kept else bug
        for bug in morning.open_bugs
    ]
    days = {bug_id: each.expected_days or 0 for bug_id, each in kept.items()}
    return replace(morning, open_bugs=bugs, expected_days={**morning.expected_days, **days})


def _crowded_out(decided: list[Recommendation], kept: dict[str, Recommendation]) -> Iterator[str]:
    in_the_way = {each.developer for each in kept.values() if not each.urgent}
    if ids := [each.bug_id for each in decided if each.urgent and each.waiting_for in in_the_way]:
        yield (
            f"Urgent, but behind recommendations that already stood: {listed(ids)}. Plan again "
            "to let urgent bugs go first."
        )
