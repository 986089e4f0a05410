"""What a triager should know about a plan as a whole, above all why it is short or empty."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, timedelta

from app.domain import Developer
from app.learning.fit.durations import FEW_FIXES
from app.learning.fit.model import THIN_HISTORY
from app.learning.model import Model
from app.planning.explain.wording import counted, day_named, listed
from app.planning.queue import Queue
from app.planning.roster import Roster
from app.settings.project import day_numbers

URGENT = "Urgent: "
"""Starts a notice that cannot wait, which the digest always carries."""

_MOST_BUGS_NAMED = 30
_DEFAULT_OWNER_BUGS = 50
_STALE_PER_FIX = 10


def notices_of(queue: Queue, roster: Roster, model: Model | None) -> tuple[str, ...]:
    return (
        *_urgent_and_away(queue, roster),
        *_ended_history(roster),
        *_team(queue, roster),
        *_left_out(queue, roster),
        *_basis(roster, model),
        *_default_owners(roster),
    )


def _urgent_and_away(queue: Queue, roster: Roster) -> Iterator[str]:
    """A day on which nobody works is no cause for alarm, unless leave follows it."""
    today, week = roster.morning.date, day_numbers(roster.settings.working_days)
    held: dict[str, list[str]] = defaultdict(list)
    for entry in queue.urgent_held:
        held[roster.people.login(entry.bug.assignee) or ""].append(entry.bug.id)
    for person in roster.developers:
        if person.login not in held or person.works_on(today):
            continue
        back = _back_on(person, today)
        on_leave = any(a.end >= today and a.start < (back or date.max) for a in person.absences)
        if (today.weekday() not in week or today in roster.days_off) and not on_leave:
            continue
        bugs = held[person.login]
        until = f" until {day_named(back, today)}" if back else ""
        yield (
            f"{URGENT}{person.login} is away{until}, and holds the urgent "
            f"{'bugs' if bugs[1:] else 'bug'} {listed(bugs, _MOST_BUGS_NAMED)}. Nothing is "
            f"reassigned for you: check whether someone should take over."
        )


def _back_on(person: Developer, today: date) -> date | None:
    days = (today + timedelta(days=ahead) for ahead in range(1, 366))
    return next(filter(person.works_on, days), None)


def _ended_history(roster: Roster) -> Iterator[str]:
    morning, settings = roster.morning, roster.settings
    if morning.last_activity is None:
        return
    last = settings.day_of(morning.last_activity)
    silence = (morning.date - last).days
    if silence > min(settings.planning.backlog_days, settings.planning.roster_days):
        yield (
            f"The history ends on {last}, {counted(silence, 'day')} before this plan. Bring it up "
            f"to date with `adptriage sync` or a newer export, or preview a day inside it with "
            f"`--date {last}`."
        )


def _team(queue: Queue, roster: Roster) -> Iterator[str]:
    # In an amended plan, the assignments that stand hold slots as if they had been accepted.
    has_offers = any(entry.bug.id in roster.morning.kept for entry in queue.entries)
    if not roster.logins:
        days = counted(roster.settings.planning.roster_days, "day")
        yield (
            f"The roster is empty: no active developer has fixed a bug in the last {days}, or has "
            "been added to the project. Add the team's developers."
        )
    elif not any(workload.present for workload in roster.workloads):
        yield "Nobody on the roster is at work today, so nothing is assigned."
    elif not has_offers and all(each.free_on != roster.morning.date for each in roster.workloads):
        yield (
            "Everyone at work today is full, so nothing is assigned. Resolve or unassign some "
            "bugs, or give people more slots."
        )


def _left_out(queue: Queue, roster: Roster) -> Iterator[str]:
    if queue.entries:
        return
    if queue.backlog:
        days = counted(roster.settings.planning.backlog_days, "day")
        yield (
            f"There is only backlog: {counted(queue.backlog, 'unassigned bug')} older than {days}. "
            "Set `planning.plan_backlog` to plan it."
        )
    if queue.other_types:
        yield (
            "Left out by `planning.bug_types`, `plan_epics` or `plan_untyped`: "
            f"{counted(queue.other_types, 'unassigned bug')} of other types."
        )
    if not queue.backlog and not queue.other_types:
        yield (
            "Every open bug has an assignee, so there is nothing to plan."
            if roster.morning.open_bugs
            else "There are no open bugs to plan."
        )


def _basis(roster: Roster, model: Model | None) -> Iterator[str]:
    if not roster.logins:
        return
    fixes = roster.knowledge.fixes
    if fixes < FEW_FIXES:
        yield (
            f"There is too little history to learn from ({counted(fixes, 'fixed bug')}), so this "
            "plan goes mostly by declared components and load. Expected days are a guess."
        )
    elif fixes < THIN_HISTORY:
        yield (
            f"The history is short ({counted(fixes, 'fixed bug')}), so fit and expected days are "
            "rough. Declared components and load make up for some of it."
        )
    elif model is None:
        yield (
            "No model is trained yet, so this plan weighs the history by built-in defaults. Run "
            "`adptriage train` to fit them to this project."
        )
    if model and not model.paper and model.fit.learned_from_every_fix:
        yield (
            "The active model was trained by ADPTriage 0.1. Train again with `adptriage train`: a "
            "new model learns from the bugs that needed triage, and knows the chance of a fix."
        )


def _default_owners(roster: Roster) -> Iterator[str]:
    """An account that bugs go to by default hides them from every plan."""
    fixes = dict(zip(roster.logins, roster.recent_fixes.tolist(), strict=True))
    if not any(fixes.values()):
        return
    stale = Counter(assignment.developer for assignment in roster.stale)
    owners = [
        f"{login} ({count:,})"
        for login, count in stale.most_common()
        if count >= max(_DEFAULT_OWNER_BUGS, _STALE_PER_FIX * fixes.get(login, 0))
    ]
    if owners:
        yield (
            f"Many stale bugs are with {listed(owners)}, who fixed few or none lately. Add any "
            "account that is only a default owner to `placeholders`, and its bugs will be planned."
        )
