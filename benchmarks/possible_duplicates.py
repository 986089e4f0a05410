"""The precision and coverage of `possible_duplicate`, on the reports that needed triage.

Each report is judged on its first morning, from what was known then. A hold is right if the report
or its supposed original was closed as a duplicate, and the report itself was never fixed.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby

from app.domain import Bug
from app.learning.similar.duplicates import possible_duplicates
from app.learning.similar.parameters import RULE
from benchmarks import histories

_RULES = {
    "The rule": RULE,
    **{f"Cosine {least}": replace(RULE, least_cosine=least) for least in (0.6, 0.7, 0.8, 0.97)},
    "Any length": replace(RULE, least_words=1),
}
_WINDOWS = {"github_neovim": (date(2024, 7, 1), date(2026, 7, 1))} | histories.WINDOWS


def _is_duplicate(bug: Bug) -> bool:
    return bug.resolution.casefold() == "duplicate"


def _needs_triage(bug: Bug, morning: datetime) -> bool:
    was_taken = bug.assigned_at < morning if bug.assigned_at else bug.assignee == bug.reporter
    return not (bug.assignee and was_taken) and (bug.resolved_at or morning) >= morning


def _mornings(bugs: Sequence[Bug], end: date) -> Iterator[tuple[datetime, list[Bug], list[Bug]]]:
    """With the reports that are new and need triage, and the recent ones that are open."""
    recent: list[Bug] = []
    for day, reported in groupby(bugs, key=lambda bug: bug.created_at.date()):
        if day >= end:
            return
        morning = datetime.combine(day + timedelta(days=1), time(), UTC)
        since, new = morning - timedelta(days=RULE.memory_days), list(reported)
        recent = [
            bug
            for bug in (*recent, *new)
            if bug.created_at >= since and (bug.resolved_at or morning) >= morning
        ]
        yield morning, [bug for bug in new if _needs_triage(bug, morning)], recent


def _count(name: str, counts: dict[tuple[str, str], Counter[str]]) -> None:
    """By period and rule. The rules near the chosen one are tried only before the windows."""
    (start, end), bugs = _WINDOWS[name], histories.load(name)
    by_id = {bug.id: bug for bug in bugs}
    for morning, new, recent in _mornings(bugs, end):
        if not new:
            continue
        asked = {bug.id for bug in new}
        # Only the new ones are unassigned, so that no report is counted twice.
        seen = [replace(bug, assignee=None if bug.id in asked else "someone") for bug in recent]
        is_before = new[0].created_at.date() < start
        for label, rule in _RULES.items() if is_before else [(name, RULE)]:
            held = possible_duplicates(seen, bugs, morning, rule)
            tally = counts.setdefault(("Before" if is_before else "Window", label), Counter())
            tally["duplicates"] += sum(map(_is_duplicate, new))
            tally["fixes"] += sum(bug.is_fixed for bug in new)
            for bug, original in ((by_id[key], by_id[value]) for key, value in held.items()):
                tally["held"] += 1
                tally["right"] += not bug.is_fixed and any(map(_is_duplicate, (bug, original)))
                tally["held duplicates"] += _is_duplicate(bug)
                tally["held fixes"] += bug.is_fixed


def main() -> None:
    counts: dict[tuple[str, str], Counter[str]] = {}
    for name in _WINDOWS:
        _count(name, counts)
    counts["Window", "All"] = sum((c for key, c in counts.items() if key[0] == "Window"), Counter())
    print("| Period | | Held | Right | Precision | Duplicates held | Fixed bugs held |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for (period, label), tally in sorted(counts.items(), key=lambda each: each[0][0]):
        precision = f"{tally['right'] / tally['held']:.0%}" if tally["held"] else ""
        print(
            f"| {period} | {label} | {tally['held']} | {tally['right']} | {precision} "
            f"| {tally['held duplicates']} of {tally['duplicates']:,} "
            f"| {tally['held fixes']} of {tally['fixes']:,} |"
        )


if __name__ == "__main__":
    main()
