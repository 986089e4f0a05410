"""Bugs that are not ready: each waits without taking a slot, until its cause is gone."""

import re
from functools import lru_cache

from app.domain import Bug, Morning, Recommendation, WaitCause
from app.planning.explain.wording import on_day
from app.planning.queue import Entry
from app.settings.planning import PlanningSettings


def set_aside(entry: Entry, morning: Morning, planning: PlanningSettings) -> Recommendation | None:
    """None for a bug that is ready. An urgent bug is never held back on a guess."""
    bug, until, original = entry.bug, None, None
    cause: WaitCause
    if morning.snoozed.get(bug.id, morning.date) > morning.date:
        cause, until = "snoozed", morning.snoozed[bug.id]
        reason = f"Snoozed. It comes back {on_day(until, morning.date)}."
    elif bug.pull_request:
        author = f" by {bug.pull_request_author}" if bug.pull_request_author else ""
        cause, reason = "under_way", f"Under way: an open pull request{author} would close it."
    elif mark := needs_info_mark(bug, planning):
        cause, reason = "needs_info", f"Waiting for the reporter. It comes back when {mark} goes."
    elif bug.id in morning.possible_duplicates and not entry.urgent:
        cause, original = "possible_duplicate", morning.possible_duplicates[bug.id]
        reason = f"It may be a duplicate of {original}. Confirm or dismiss that."
    else:
        return None
    return Recommendation(
        bug_id=bug.id,
        action="wait",
        cause=cause,
        reason=reason,
        due_in=entry.due_in,
        urgent=entry.urgent,
        until=until,
        blocked_by=entry.blocked_by,
        duplicate_of=original,
        evidence={"due_days": entry.due_days},
    )


def needs_info_mark(bug: Bug, planning: PlanningSettings) -> str | None:
    """What says that the bug waits for its reporter, if anything does."""
    marks = [*(("label", label) for label in bug.labels), ("status", bug.status)]
    for kind, name in marks:
        if _is_named(name, planning.needs_info_labels):
            return f'the {kind} "{name}"'
    return "the tracker's flag" if bug.needs_info else None


@lru_cache(maxsize=4096)
def _is_named(label: str, names: tuple[str, ...]) -> bool:
    """`status: needs-info`, `triage/needs_info` and `S-needs-info` all say "needs info"."""
    unscoped = re.sub(r"^(.*[:/]|[A-Za-z]-)", "", label)
    return not {_bare(label), _bare(unscoped)}.isdisjoint(map(_bare, names))


def _bare(label: str) -> str:
    return re.sub(r"[\W_]", "", label.casefold()) or label
