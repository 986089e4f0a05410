"""The sentences that explain a recommendation."""

from dataclasses import replace
from datetime import date

from app.domain import Candidate, Morning, Recommendation
from app.planning.explain.facts import Facts
from app.planning.explain.wording import counted, day_named, listed, on_day, percent
from app.planning.policies.adp_fit import THIN_FIT
from app.planning.queue import Entry

_CLEARLY_SLOWER = 1.3
_COMEBACKS = {
    "taken_off": "{} was taken off it, which counts as a decline.",
    "not_written": "It was accepted for {}, but the write to the tracker failed.",
    "undone": "It was accepted for {}, and that write to the tracker was undone.",
}


class Reasons:
    def __init__(self, today: date, roster_days: int, *, by_fit: bool) -> None:
        self._today, self._by_fit = today, by_fit
        self._records: dict[tuple[str, str | None, bool], str] = {}
        self._lately = f"in the last {counted(roster_days, 'day')}"

    def assign(
        self, entry: Entry, chosen: Facts, days: tuple[int, int], likeliest: Facts, kept: bool
    ) -> str:
        expected = counted(chosen.expected_days, "day")
        spread = f" (usually {days[0]} to {days[1]})" if days[0] < days[1] else ""
        return _joined(
            _urgency(entry),
            self._record(chosen),
            self._strength(chosen),
            f"Expect about {expected}{spread}.",
            self._interruption(chosen),
            self._load(chosen),
            self._passed_over(likeliest, chosen, kept),
        )

    def wait(self, entry: Entry, awaited: Facts, until: date | None, free: Facts | None) -> str:
        name = awaited.developer
        if awaited.has_room:
            return _joined(
                _urgency(entry),
                f"Wait: {name} is the best choice today, but the policy has learned that waiting",
                "costs less for a bug like this.",
            )
        if until is None:
            opening = f"Wait for {name}, whose next free slots go to other bugs first."
        elif not awaited.present and until == awaited.free_on:
            opening = f"Wait for {name}, who is away and can take it {on_day(until, self._today)}."
        else:
            opening = f"Wait for {name}, who should have a free slot {on_day(until, self._today)}."
        return _joined(
            _urgency(entry), opening, self._record(awaited, "They"), self._gain(awaited, free)
        )

    def unlikely(self, entry: Entry, age: int, chance: float, best: Facts) -> str:
        aged = f" that are still open after {counted(age, 'day')}" if age > 2 else ""
        return _joined(
            _urgency(entry),
            f"Wait: reports like this one{aged} end in a fix {percent(chance)} of the time, so it",
            "takes no slot that another bug needs.",
            f"If it is a real bug, {best.developer} is the best choice.",
            self._record(best, "They"),
        )

    def suggestion(self, facts: Facts, likeliest: Facts | None) -> Candidate:
        passed_over = self._passed_over(likeliest, facts, kept=False) if likeliest else ""
        return _candidate(facts, _joined(self._record(facts), self._load(facts), passed_over))

    def alternative(self, facts: Facts) -> Candidate:
        """It names no similar bugs, so one reason serves a person for a whole component."""
        key = facts.developer, facts.component, facts.declared
        if key not in self._records:
            self._records[key] = _joined(self._record(facts), self._load(facts))
        return _candidate(facts, self._records[key])

    def _record(self, facts: Facts, subject: str = "") -> str:
        """What they have done that bears on the bug."""
        deeds = []
        if facts.similar:
            close = "similar" if facts.has_similar else "loosely similar"
            noun = "bugs" if len(facts.similar) > 1 else "bug"
            deeds.append(f"fixed the {close} {noun} {listed(list(facts.similar))}")
        if facts.component_fixes:
            deeds.append(f"made {_share_of_component(facts)} in {facts.component} {self._lately}")
        elif facts.recent_fixes:
            fixes = "1 fix" if facts.recent_fixes == 1 else f"{facts.recent_fixes:,} fixes"
            none = "not" if facts.recent_fixes == 1 else "none"
            elsewhere = f" ({none} in {facts.component})" if facts.component else ""
            deeds.append(f"made {fixes} {self._lately}{elsewhere}")
        record = ", and ".join(deeds) or f"made no fixes {self._lately}"
        declared = " The team has named them for this component." if facts.declared else ""
        return f"{subject or facts.developer} {record}.{declared}"

    def _strength(self, facts: Facts) -> str:
        if not self._by_fit:
            return "This policy chooses by fixing time for the bug's topic."
        if facts.fit is None:
            basis = "who is free"
            if facts.declared:
                basis = "the declared component"
            elif facts.similar or facts.component_fixes:
                basis = "that record and on who is free"
            return f"There is little history to go on, so this rests mostly on {basis}."
        if round(facts.fit, 2) < THIN_FIT and not facts.declared:
            return f"The evidence is thin: their fit is only {percent(facts.fit)}."
        if facts.fits_by_reporter and not (facts.component_fixes or facts.has_similar):
            return (
                f"Their fit is {percent(facts.fit)}, partly because they have fixed reports with "
                "a like reporter or way of writing."
            )
        return f"Their fit is {percent(facts.fit)}."

    def _passed_over(self, likeliest: Facts, chosen: Facts, kept: bool) -> str:
        """Why the bug does not go to the person whom a triager may expect."""
        if not self._by_fit or likeliest.fit is None or chosen.fit is None:
            return ""
        if round(likeliest.fit, 2) <= round(chosen.fit, 2):
            return ""
        if not likeliest.present or likeliest.held >= likeliest.slots:
            state = "full" if likeliest.present else "away"
            why = f"is {state}{self._until(likeliest)}"
        elif not likeliest.has_room:
            why = "gets other bugs today"
        elif kept:
            why = "not by enough to change the last plan"
        elif chosen.is_equal and likeliest.is_equal:
            why = "has about the same record over the months, and has had their turn"
        elif chosen.declared and not likeliest.declared:
            why = "is not named for the component"
        elif likeliest.expected_days > _CLEARLY_SLOWER * chosen.expected_days:
            why = f"would take about {counted(likeliest.expected_days, 'day')}"
        else:
            why = "is more loaded or more in demand"
        return f"{likeliest.developer} fits better ({percent(likeliest.fit)}) but {why}."

    def _gain(self, awaited: Facts, free: Facts | None) -> str:
        if free is None:
            return "Nobody else who could take it has a slot left after today's plan."
        other = f"{free.developer}, the best choice with a slot left today"
        if self._by_fit and awaited.declared and not free.declared:
            return f"That is not so for {other}."
        if self._by_fit and awaited.fit is not None and awaited.fit > (free.fit or 0):
            theirs = "no history" if free.fit is None else percent(free.fit)
            return f"Their fit is {percent(awaited.fit)}, against {theirs} for {other}."
        if awaited.expected_days < free.expected_days:
            days = counted(awaited.expected_days, "day")
            return f"They should take {days}, against {free.expected_days} for {other}."
        if self._by_fit and (awaited.similar or awaited.component_fixes > free.component_fixes):
            return f"They have done more like it than {other}."
        return f"That keeps {other}, free for other bugs."

    def _load(self, facts: Facts) -> str:
        held = f"They hold {counted(facts.held, 'bug') if facts.held else 'no bugs'}"
        slots = counted(facts.slots, "slot")
        if facts.given:
            return f"{held} now; this plan brings them to {facts.held + facts.given} of {slots}."
        if facts.free_on == self._today:
            return f"{held} and have {slots}."
        state = f"{held} and are full" if facts.present else "They are away"
        return f"{state}{self._until(facts)}."

    def _interruption(self, facts: Facts) -> str:
        if (away := facts.interruption) is None:
            return ""
        first, last = (day_named(day, self._today) for day in (away.start, away.end))
        when = on_day(away.start, self._today) if first == last else f"from {first} to {last}"
        return f"{'That allows for their being' if self._by_fit else 'They are'} away {when}."

    def _until(self, facts: Facts) -> str:
        return f" until {day_named(facts.free_on, self._today)}" if facts.free_on else ""


def with_comeback(recommendation: Recommendation, morning: Morning) -> Recommendation:
    """Says first what happened to a bug that is before the triager again."""
    comeback = morning.comebacks.get(recommendation.bug_id)
    if comeback is None:
        return recommendation
    happened = _COMEBACKS[comeback.cause].format(comeback.developer)
    return replace(recommendation, reason=f"{happened} {recommendation.reason}")


def blocked(entry: Entry, holders: dict[str, str]) -> str:
    named = [
        f"{bug_id} (with {holders[bug_id]})" if bug_id in holders else bug_id
        for bug_id in entry.blocked_by
    ]
    verb = "is" if len(named) == 1 else "are"
    return f"Blocked by {listed(named)}, which {verb} still open."


def no_candidate(roster_size: int, declines: int) -> str:
    if not roster_size:
        return "Nobody is on the roster. Add the team's developers, or import recent fixes."
    if declines >= roster_size:
        return "Everyone on the roster has declined it. Assign it by hand, or add a developer."
    others = "who has not declined it " if declines else ""
    return f"Nobody on the roster {others}is expected to have a free slot in the coming year."


def _candidate(facts: Facts, reason: str) -> Candidate:
    return Candidate(
        developer=facts.developer,
        expected_days=facts.expected_days,
        fit=facts.fit,
        free_on=facts.free_on,
        reason=reason,
    )


def _share_of_component(facts: Facts) -> str:
    if facts.component_total == 1:
        return "the only fix"
    if facts.component_fixes == facts.component_total:
        total = facts.component_total
        return "both fixes" if total == 2 else f"all {total:,} fixes"
    return f"{facts.component_fixes:,} of the {facts.component_total:,} fixes"


def _urgency(entry: Entry) -> str:
    if entry.unblocks:
        return f"It blocks {entry.unblocks}, and takes on its urgency."
    return "From the backlog." if entry.backlog else ""


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
