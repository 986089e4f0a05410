"""A plan arranged for reading: filtered, in sections, with answered bugs where they stood."""

from collections import defaultdict
from dataclasses import dataclass
from math import ceil
from typing import Any, Literal, TypeAlias, get_args

from app.domain import WaitCause
from app.schemas.plans import AboutBug, Group, PlanDocument, RecommendationDocument

SectionName: TypeAlias = Group | Literal["stale"]
Only: TypeAlias = SectionName | Literal["wait"]
"""One section, or all those of waiting bugs."""

PAGE_SIZE = 100
_SHOWN_AT_FIRST: dict[SectionName, int] = {
    "assign": PAGE_SIZE,
    "possible_duplicate": 20,
    "better_person": 10,
    "unlikely_fix": 5,
    "needs_info": 5,
    "under_way": 5,
    "snoozed": 5,
    "blocked": 10,
    "no_candidate": 10,
    "stale": 5,
}


@dataclass(frozen=True, slots=True)
class Filters:
    component: str = ""
    person: str = ""

    def __bool__(self) -> bool:
        return bool(self.component or self.person)

    def admit(self, bug: AboutBug, person: str | None) -> bool:
        return (not self.component or self.component in bug.component.split(";")) and (
            not self.person or self.person.casefold() == (person or "").casefold()
        )


@dataclass(frozen=True, slots=True)
class Section:
    name: SectionName
    rows: list[Any]
    """Those on this page."""
    total: int
    open: int
    """How many of them all still need an answer."""
    page: int
    pages: int

    @property
    def part(self) -> str:
        return "wait" if self.name in get_args(WaitCause) else self.name


class PlanLayout:
    def __init__(
        self, plan: PlanDocument, filters: Filters, only: Only | None = None, page: int = 1
    ) -> None:
        every = _one_per_bug(plan)
        self.components = _choices(
            filters.component,
            {name for bug in (*every, *plan.stale) for name in bug.component.split(";")},
        )
        self.people = _choices(
            filters.person, {*map(person_of, every), *(each.developer for each in plan.stale)}
        )
        self.declines: dict[str, list[RecommendationDocument]] = defaultdict(list)
        """By bug, the earlier offers that were turned down today."""
        shown = {each.id for each in every}
        for each in plan.answered:
            if each.status == "declined" and each.id not in shown:
                self.declines[each.bug_id].append(each)
        self.recommendations = [each for each in every if filters.admit(each, person_of(each))]
        self.acceptable = [
            each
            for each in self.recommendations
            if each.action == "assign" and each.status == "pending"
        ]
        self.confident = [each for each in self.acceptable if each.is_confident()]
        groups: dict[SectionName, list[Any]] = {name: [] for name in _SHOWN_AT_FIRST}
        for each in self.recommendations:
            groups[each.group].append(each)
        groups["stale"] = [each for each in plan.stale if filters.admit(each, each.developer)]
        self.sections = {
            name: _section(name, rows, page if name == only else None)
            for name, rows in groups.items()
        }
        self.counts = dict.fromkeys(("assign", "wait", "blocked", "no_candidate", "stale"), 0)
        """How many bugs of each part of the plan still need an answer."""
        for section in self.sections.values():
            self.counts[section.part] += section.open
        self.shown = [
            section
            for section in self.sections.values()
            if section.total and only in (None, section.name, section.part)
        ]
        self.has_lines = any(section.name != "stale" for section in self.shown)


def person_of(each: RecommendationDocument) -> str | None:
    return each.assigned_to or each.developer or each.waiting_for


def _one_per_bug(plan: PlanDocument) -> list[RecommendationDocument]:
    """The plan's list, with each bug that left it by an answer put back by its urgency."""
    listed = {each.bug_id for each in plan.recommendations}
    last_answers = {each.bug_id: each for each in plan.answered if each.bug_id not in listed}
    answered = sorted(last_answers.values(), key=_urgency, reverse=True)
    merged = []
    for each in plan.recommendations:
        while answered and _urgency(answered[-1]) < _urgency(each):
            merged.append(answered.pop())
        merged.append(each)
    return merged + answered[::-1]


def _urgency(each: RecommendationDocument) -> tuple[int, int, str]:
    return each.evidence.get("due_days", each.due_in), each.due_in, each.bug_id


def _choices(chosen: str, present: set[Any]) -> list[str]:
    return sorted(filter(None, present | {chosen}), key=str.casefold)


def _section(name: SectionName, rows: list[Any], page: int | None) -> Section:
    pages = max(1, ceil(len(rows) / PAGE_SIZE))
    number = min(page or 1, pages)
    start, size = (number - 1) * PAGE_SIZE, PAGE_SIZE if page else _SHOWN_AT_FIRST[name]
    still_open = sum(name == "stale" or each.status == "pending" for each in rows)
    return Section(name, rows[start : start + size], len(rows), still_open, number, pages)
