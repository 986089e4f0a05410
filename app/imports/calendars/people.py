"""Whose absence a calendar's event is."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from app import limits
from app.domain import Developer
from app.imports.calendars.events import CalendarAbsence

_STAND_IN = re.compile(r"\b(?:ask|contact|cover(?:ed by)?|backup|deputy|stand-in)\b.*", re.I)


def whose(entry: CalendarAbsence, developers: Iterable[Developer]) -> tuple[str, ...]:
    """The logins that the title names, or else the organiser's, or else the only attendee's."""
    names = _names(developers)
    if named := _named_in(entry.summary, names):
        return named
    accounts = [
        next((names[form] for form in _forms(account) if form in names), None)
        for account in entry.accounts
    ]
    logins = tuple(dict.fromkeys(filter(None, accounts)))
    return logins[:1] if len(logins) == 1 or any(accounts[:2]) else ()


def _words(text: str) -> tuple[str, ...]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return tuple(
        re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
    )


def _forms(account: str) -> list[tuple[str, ...]]:
    """An account as words, and an address without its domain too."""
    return [form for form in (_words(account), _words(account.partition("@")[0])) if form]


def _names(developers: Iterable[Developer]) -> dict[tuple[str, ...], str]:
    """Each way to write a person that fits nobody else."""
    logins: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for developer in developers:
        for account in (developer.login, *developer.aliases):
            for form in _forms(account):
                logins[form].add(developer.login)
    return {form: min(found) for form, found in logins.items() if len(found) == 1}


def _named_in(title: str, names: dict[tuple[str, ...], str]) -> tuple[str, ...]:
    """The first name and those listed with it: "Ana and Bo away", but not "Ana away, Bo covers"."""
    words = _words(_STAND_IN.sub("", title[: limits.MAX_NAME_LENGTH]))
    logins: list[str] = []
    place = 0
    while place < len(words):
        forms = (words[place:stop] for stop in range(len(words), place, -1))
        if name := next((form for form in forms if form in names), None):
            logins.append(names[name])
        elif logins and words[place] != "and":
            break
        place += len(name) if name else 1
    return tuple(dict.fromkeys(logins))
