"""Which open bugs are planned today, and how urgent each is."""

from dataclasses import dataclass, replace
from datetime import date
from graphlib import CycleError, TopologicalSorter
from typing import Self

import numpy as np
from scipy import sparse

from app.domain import Bug, Morning
from app.settings.project import ProjectSettings


@dataclass(frozen=True, slots=True)
class Entry:
    """An open bug with its urgency, which may be that of a bug that it blocks."""

    bug: Bug
    due_days: int
    """The due time of its severity."""
    due_in: int
    backlog: bool
    urgent: bool
    blocked_by: tuple[str, ...] = ()
    unblocks: str | None = None
    """The bug whose urgency it has inherited."""

    @classmethod
    def of(cls, bug: Bug, morning: Morning, settings: ProjectSettings) -> Self:
        age = max(0, (morning.date - settings.day_of(bug.created_at)).days)
        due_days = settings.planning.due_days_of(bug)
        # A snooze promises that the bug comes back, however old it is by then.
        woke = morning.snoozed.get(bug.id, date.min)
        backlog = min(age, (morning.date - woke).days) > settings.planning.backlog_days
        urgent = due_days <= settings.planning.urgent_days and not backlog
        return cls(bug, due_days, due_days - age, backlog, urgent)

    @property
    def order(self) -> tuple[bool, int, int, str]:
        return self.backlog, self.due_days, self.due_in, self.bug.id


@dataclass(frozen=True, slots=True)
class Queue:
    entries: tuple[Entry, ...]
    """The unassigned bugs that the plan lists, most urgent first."""
    backlog: int
    """Those left out for their age."""
    other_types: int
    """Those left out for their type."""
    urgent_held: tuple[Entry, ...]
    """The urgent bugs that have an assignee, most urgent first."""


def queue_of(morning: Morning, settings: ProjectSettings) -> Queue:
    entries = {bug.id: Entry.of(bug, morning, settings) for bug in morning.open_bugs}
    _pass_urgency_to_blockers(entries)
    unassigned = [entry for entry in entries.values() if entry.bug.assignee is None]
    wanted = [entry for entry in unassigned if settings.planning.plans(entry.bug)]
    owed = {bug_id for bug_id, comeback in morning.comebacks.items() if comeback.was_accepted}
    listed = [
        entry
        for entry in wanted
        if settings.planning.plan_backlog or not entry.backlog or entry.bug.id in owed
    ]
    listed.sort(key=lambda entry: entry.order)
    held = [entry for entry in entries.values() if entry.urgent and entry.bug.assignee]
    held.sort(key=lambda entry: entry.order)
    urgent_held = tuple(entry for entry in held if settings.planning.plans(entry.bug))
    return Queue(
        tuple(listed), len(wanted) - len(listed), len(unassigned) - len(wanted), urgent_held
    )


def _pass_urgency_to_blockers(entries: dict[str, Entry]) -> None:
    blockers = {
        bug_id: still_open
        for bug_id, entry in entries.items()
        if (still_open := [each for each in dict.fromkeys(entry.bug.depends_on) if each in entries])
    }
    try:
        order = list(TopologicalSorter(blockers).static_order())
    except CycleError:
        blockers = _without_cycles(blockers, list(entries))
        order = list(TopologicalSorter(blockers).static_order())
    for bug_id in reversed(order):
        if bug_id not in blockers:
            continue
        entries[bug_id] = blocked = replace(entries[bug_id], blocked_by=tuple(blockers[bug_id]))
        if not blocked.backlog:
            for blocker in blockers[bug_id]:
                entries[blocker] = _inheriting(entries[blocker], blocked)


def _inheriting(blocker: Entry, blocked: Entry) -> Entry:
    urgency = (
        min(blocker.due_days, blocked.due_days),
        min(blocker.due_in, blocked.due_in),
        False,
    )
    if blocker.backlog:
        # Its own severity and due date lapsed when it became backlog.
        urgency = blocked.due_days, blocked.due_in, False
    if urgency == (blocker.due_days, blocker.due_in, blocker.backlog):
        return blocker
    urgent = blocker.urgent or blocked.urgent
    return Entry(blocker.bug, *urgency, urgent, unblocks=blocked.bug.id)


def _without_cycles(blockers: dict[str, list[str]], ids: list[str]) -> dict[str, list[str]]:
    """Links within a cycle are dropped, or none of it could start."""
    # It brings all of SciPy's linear algebra, and cycles are rare.
    from scipy.sparse.csgraph import connected_components

    position = {bug_id: index for index, bug_id in enumerate(ids)}
    links = [(position[bug_id], position[each]) for bug_id in blockers for each in blockers[bug_id]]
    graph = sparse.csr_array((np.ones(len(links)), np.array(links).T), shape=(len(ids), len(ids)))
    _, cycles = connected_components(graph, connection="strong")
    kept: dict[str, list[str]] = {}
    for blocked, blocker in links:
        if cycles[blocked] != cycles[blocker]:
            kept.setdefault(ids[blocked], []).append(ids[blocker])
    return kept
