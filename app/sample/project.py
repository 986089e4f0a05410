"""Eighteen months of the invented shop's bugs, and a morning with something of everything."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from random import Random

from app.domain import Absence, Bug, Developer
from app.sample import shop
from app.sample.shop import COMPONENTS, PACE, Component
from app.settings.rules import Condition, Rule

_DAY = timedelta(days=1)
_HOUR = timedelta(hours=1)
_HISTORY_DAYS = 540
_PAST_BUGS = 1190
_HANDOVER_DAYS_AGO = 220
"""When demo-larch left, and demo-willow took their work over."""
_SEVERITIES = {"blocker": 2, "critical": 6, "major": 17, "normal": 55, "minor": 15, "trivial": 5}
_OPENINGS = (
    "{} worked before the last release.",
    "{} fails about one time in five.",
    "{} fails in the same way on staging.",
)
_COMPONENTS = {component.name: component for component in COMPONENTS}

# Component, feature, severity, and hours before today.
_NEW_BUGS = (
    ("Search", "Brand filter", "minor", 58),
    ("Accounts", "Password reset", "normal", 37),
    ("API", "Inventory endpoint", "major", 31),
    ("Reports", "Revenue chart", "minor", 15),
    ("Mobile", "Barcode scanner", "major", 13),
    ("Search", "Autocomplete", "normal", 11),
    ("Checkout", "Coupon discount", "normal", 10),
    ("Mobile", "Push notification", "normal", 9),
    ("Checkout", "Card payment", "blocker", 4),
)
_BLOCKER, _BLOCKED = "Inventory endpoint", "Offline wishlist"
_SNOOZED, _REPEATED = "Shipping tax", "Coupon discount"


@dataclass(frozen=True, slots=True)
class Sample:
    bugs: tuple[Bug, ...]
    developers: tuple[Developer, ...]
    snoozed: dict[str, date]
    rules: tuple[Rule, ...]


def generate(today: date, seed: int = 0) -> Sample:
    """A project whose last event is just before `today` begins in UTC."""
    random = Random(seed)
    now = datetime.combine(today, time(), UTC)
    drafts = sorted([*_past(random, now), *_morning(random, now)], key=lambda bug: bug.created_at)
    ids = {draft.id: f"DEMO-{number}" for number, draft in enumerate(drafts, 1)}
    bugs = tuple(
        replace(draft, id=ids[draft.id], depends_on=tuple(ids[key] for key in draft.depends_on))
        for draft in drafts
    )
    absences = {
        shop.ROWAN: (Absence(today - 2 * _DAY, today),),
        shop.CEDAR: (Absence(today + 9 * _DAY, today + 15 * _DAY),),
    }
    team = (login for login in PACE if login != shop.LARCH)
    return Sample(
        bugs,
        tuple(Developer(login=login, absences=absences.get(login, ())) for login in team),
        snoozed={ids[_SNOOZED]: today + 12 * _DAY},
        rules=(Rule(when=Condition(text="card payment"), only=(shop.ALDER, shop.BIRCH)),),
    )


def _past(random: Random, now: datetime) -> Iterator[Bug]:
    days = [now - ago * _DAY for ago in range(2, _HISTORY_DAYS)]
    busyness = [1.0 if day.weekday() < 5 else 0.2 for day in days]
    holding: Counter[str | None] = Counter()
    for number, day in enumerate(random.choices(days, busyness, k=_PAST_BUGS)):
        (component,) = random.choices(COMPONENTS, [c.share for c in COMPONENTS])
        feature = random.choice(list(component.features))
        (severity,) = random.choices(list(_SEVERITIES), list(_SEVERITIES.values()))
        reported = day + random.randrange(7 * 60, 19 * 60) * timedelta(minutes=1)
        bug = _report(random, str(number), component, feature, severity, reported)
        if severity in ("minor", "trivial") and now - day > 100 * _DAY and random.random() < 0.15:
            yield bug
        elif random.random() < 0.08:
            resolution = random.choice(("duplicate", "duplicate", "wontfix", "worksforme"))
            yield replace(bug, status="closed", resolution=resolution, resolved_at=reported + _HOUR)
        else:
            bug = _worked_on(random, bug, component, feature, now)
            holding[bug.assignee] += bug.is_open
            # Everyone keeps a slot free, so that the morning has bugs to assign.
            yield _fixed(bug, now - 2 * _HOUR) if bug.is_open and holding[bug.assignee] > 1 else bug


def _morning(random: Random, now: datetime) -> Iterator[Bug]:
    def report(component: str, feature: str, severity: str, hours_ago: int) -> Bug:
        reported = now - hours_ago * _HOUR
        return _report(random, feature, _COMPONENTS[component], feature, severity, reported)

    new = {each[1]: report(*each) for each in _NEW_BUGS}
    yield from new.values()
    yield replace(new[_REPEATED], id="repeat", reporter="demo-customer", created_at=now - 7 * _HOUR)
    yield replace(report("Checkout", "Refund", "normal", 5), components=())
    yield report("Checkout", _SNOOZED, "trivial", 80)
    unclear = report("Checkout", "Wallet payment", "normal", 52)
    yield replace(unclear, labels=(*unclear.labels, "needs info"))
    yield replace(
        report("Search", "Spelling correction", "normal", 29),
        pull_request="https://example.org/shop/pull/412",
        pull_request_author=shop.ELM,
    )
    yield replace(report("Mobile", _BLOCKED, "normal", 8), depends_on=(_BLOCKER,))
    forgotten = report("Search", "Category facet", "normal", 24 * 47 + 10)
    yield _assigned(forgotten, shop.ELM, forgotten.created_at + _HOUR)
    orphaned = report("Mobile", "Bottom navigation", "minor", 24 * (_HANDOVER_DAYS_AGO + 3) + 10)
    yield _assigned(orphaned, shop.LARCH, orphaned.created_at + _HOUR)


def _report(
    random: Random, key: str, component: Component, feature: str, severity: str, reported: datetime
) -> Bug:
    title = f"{feature} {random.choice(component.symptoms)} {random.choice(component.occasions)}"
    sentences = random.choice(_OPENINGS).format(feature), *random.sample(component.clues, 2)
    return Bug(
        id=key,
        title=title,
        description=" ".join((*sentences, "(Synthetic sample data.)")),
        components=(component.name,),
        severity=severity,
        status="open",
        created_at=reported,
        type="bug",
        labels=("synthetic",),
    )


def _worked_on(random: Random, bug: Bug, component: Component, feature: str, now: datetime) -> Bug:
    expert = component.features[feature]
    colleague, anyone = (random.choice(list(of)) for of in (component.features.values(), PACE))
    anyone = anyone if anyone != shop.LARCH else expert
    (fixer,) = random.choices((expert, colleague, anyone), (62, 24, 14))
    slowness = 1.0 if fixer == expert else 1.6
    if fixer == shop.WILLOW and now - bug.created_at > _HANDOVER_DAYS_AGO * _DAY:
        fixer = shop.LARCH
    triage_hours = 0.5 if bug.severity == "blocker" else 14
    assigned = min(bug.created_at + random.expovariate(1 / triage_hours) * _HOUR, now - 6 * _HOUR)
    days = 0.7 * component.usual_days * PACE[fixer] * slowness * random.lognormvariate(0, 0.6)
    resolved = assigned + days * _DAY
    if resolved.weekday() >= 5:
        resolved += 2 * _DAY
    bug = _assigned(bug, fixer, assigned)
    return _fixed(bug, resolved) if resolved < now else bug


def _assigned(bug: Bug, login: str, moment: datetime) -> Bug:
    return replace(
        bug, status="assigned", assignee=login, assigned_at=moment.replace(microsecond=0)
    )


def _fixed(bug: Bug, moment: datetime) -> Bug:
    return replace(
        bug, status="closed", resolution="fixed", resolved_at=moment.replace(microsecond=0)
    )
