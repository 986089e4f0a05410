"""Whose absence a calendar's event is. In doubt it is nobody's."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from app import limits
from app.domain import Developer
from app.imports.calendars.events import CalendarAbsence, Party

_Words: TypeAlias = tuple[str, ...]

_WORD = re.compile(r"[^\W_]+")
_NAME_AND_ADDRESS = re.compile(r"(.*)<(.*@.*)>")


def _spelled(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _words(text: str) -> _Words:
    return tuple(_WORD.findall(_spelled(text).casefold()))


_LISTS = {
    name: {_words(phrase) for phrase in phrases.split(",")}
    for name, phrases in tomllib.loads(
        Path(__file__).with_name("words.toml").read_text("utf-8")
    ).items()
}
_PLAIN = {
    word
    for name in ("leave", "holiday", "filler", "conjunction")
    for phrase in _LISTS[name]
    for word in phrase
}
_CIRCUMSTANCE = {word for (word,) in _LISTS["circumstance"]}


@dataclass(frozen=True, slots=True)
class Owners:
    logins: tuple[str, ...] = ()
    is_everyone: bool = False
    doubt: str = ""
    """Why an event that points to someone on the team was given to nobody."""


class Directory:
    """The team's names, with the full names that the calendar gives beside their addresses."""

    def __init__(self, developers: Iterable[Developer], entries: Iterable[CalendarAbsence]) -> None:
        self._accounts: dict[str, set[str]] = defaultdict(set)
        self._bare: dict[_Words, set[str]] = defaultdict(set)
        self._names: dict[_Words, set[str]] = defaultdict(set)
        for developer in developers:
            for account in (developer.login, *developer.aliases):
                both = _NAME_AND_ADDRESS.fullmatch(account)
                for part in both.groups() if both else (account,):
                    self._accounts[part.casefold()].add(developer.login)
                    if "@" not in part:
                        self._bare[_words(part)].add(developer.login)
                    self._learn(part.partition("@")[0], developer.login)
        for party in {party for entry in entries for party in (entry.organiser, *entry.attendees)}:
            if login := self._login(party):
                self._learn(party.name, login)

    def whose(self, entry: CalendarAbsence) -> Owners:
        """Those whom the title names, or else the organiser, or else the only attendee."""
        title = _Title(entry.summary)
        mentions = list(self._mentions(title.words))
        organiser = self._login(entry.organiser)
        if title.says("working") and not (title.says("leave") or title.says("holiday")):
            return Owners(doubt="it says that someone is at work")
        if mentions and title.is_about(mentions[0][0]):
            return self._named(title, mentions, entry.organiser, organiser)
        if title.says("closed") and not mentions:
            return Owners(is_everyone=True)
        if not organiser and _enters_for_others(entry.organiser) and len(entry.attendees) == 1:
            organiser = self._login(entry.attendees[0])
        if not organiser:
            return Owners(doubt="it does not say who is away" if mentions else "")
        is_long = entry.absence.end > entry.absence.start
        is_leave = title.says("leave") or (is_long and title.says("holiday")) or not entry.summary
        if title.says("shared") or not (is_leave or entry.is_out_of_office):
            return Owners(doubt=f"it may not be leave of {organiser}, who entered it")
        if title.may_name_a_stranger() or any(title.is_about(at, 1) for at, _, _ in mentions):
            return Owners(doubt=f"it may be leave of someone other than {organiser}")
        return Owners((organiser,))

    def _learn(self, name: str, login: str) -> None:
        surname, comma, given = name.partition(",")
        words = _words(f"{given} {surname}" if comma else name)
        forms = (*(words[:count] for count in range(1, len(words) + 1)), _words(name))
        for form in (*forms, words[:1] + words[1:][-1:]):
            # The start of "j.smith" or "out.of.hours" is nobody's name.
            if form and (form == words or (len(form[0]) > 2 and form[0] not in _PLAIN)):
                self._names[form].add(login)

    def _login(self, party: Party) -> str | None:
        local, name = _words(party.address.partition("@")[0]), _words(party.name)
        found = (
            self._accounts.get(party.address.casefold())
            or (local and self._bare.get(local))
            or (name and self._bare.get(name))
            or ()
        )
        return min(found) if len(found) == 1 else None

    def _mentions(self, words: _Words) -> Iterator[tuple[int, int, set[str]]]:
        """Where each name starts and ends, and whose it could be."""
        start = 0
        while start < len(words):
            ends = range(min(len(words), start + 8), start, -1)
            if end := next((end for end in ends if words[start:end] in self._names), None):
                yield start, end, self._names[words[start:end]]
            start = end or start + 1

    def _named(
        self,
        title: "_Title",
        mentions: list[tuple[int, int, set[str]]],
        party: Party,
        organiser: str | None,
    ) -> Owners:
        """The first name and those listed with it: "Ana and Bo away", but not "Ana off to Bo's"."""
        logins: list[str] = []
        first = last = mentions[0][0]
        for start, end, could_be in mentions:
            if start > last and title.words[last:start] not in _LISTS["conjunction"]:
                break
            # Whoever goes by exactly this name has the first claim, if they entered it themselves.
            exactly = self._bare.get(title.words[start:end], could_be)
            if len(could_be) > 1 and organiser not in exactly:
                return Owners(doubt=f"it could be {' or '.join(sorted(could_be))}")
            if organiser not in could_be and set(title.words[start:end]) <= set(_words(party.name)):
                return Owners(doubt=f"its organiser has the same name as {min(could_be)}")
            is_month = title.words[start:end] in _LISTS["month"] and organiser not in could_be
            if is_month and (organiser or title.has_a_number_beside(start)):
                return Owners(doubt=f"it may name a month, and not {min(could_be)}")
            logins.append(organiser if organiser and organiser in could_be else min(could_be))
            last = end
        if organiser not in logins:
            if title.continues_a_name(last):
                return Owners(doubt=f"its name is longer than any known for {logins[-1]}")
            if organiser and not title.is_only_leave(first, last):
                return Owners(doubt=f"it names {logins[0]}, but {organiser} entered it")
        return Owners(tuple(dict.fromkeys(logins)))


class _Title:
    """A title's words, without those that name a stand-in."""

    def __init__(self, summary: str) -> None:
        self._text = _spelled(summary[: limits.MAX_NAME_LENGTH])
        self._found = list(_WORD.finditer(self._text))
        self.words = tuple(found[0].casefold() for found in self._found)
        end = min(self._places("before_stand_in"), default=len(self.words))
        for place in self._places("after_stand_in"):
            start = max(place - 1, 0)
            while start and self._is_joined(start) and self.words[start - 1] not in _PLAIN:
                start -= 1
            end = min(end, start)
        self.words = self.words[:end]

    def says(self, kind: str) -> bool:
        return any(True for _ in self._places(kind))

    def is_about(self, place: int, reach: int | None = None) -> bool:
        """Whether a name here is the subject, going by all the words before it or the nearest."""
        if reach:
            return _CIRCUMSTANCE.isdisjoint(self.words[max(place - reach, 0) : place])
        return all(map(_is_plain, self.words[:place]))

    def is_only_leave(self, start: int, end: int) -> bool:
        """Whether it says no more than that the people named from `start` to `end` are away."""
        rest = self.words[:start] + self.words[end:]
        is_aside = "(" in self._text[: self._found[start].start()]
        is_leave = self.says("leave") or self.says("holiday")
        return is_leave and not is_aside and all(_is_plain(w) or w in _CIRCUMSTANCE for w in rest)

    def continues_a_name(self, place: int) -> bool:
        return place < len(self.words) and self._is_joined(place) and self._is_strange(place)

    def has_a_number_beside(self, place: int) -> bool:
        return any(word[0].isdigit() for word in self.words[max(place - 1, 0) : place + 2])

    def may_name_a_stranger(self) -> bool:
        for place, word in enumerate(self.words):
            if word in _CIRCUMSTANCE:
                return False
            if self._is_strange(place) or not (place or _is_plain(word)):
                return True
        return False

    def _is_strange(self, place: int) -> bool:
        word = self.words[place]
        is_known = _is_plain(word) or word in _CIRCUMSTANCE
        return self._found[place][0][0].isupper() and not is_known

    def _is_joined(self, place: int) -> bool:
        """Whether only a space or a hyphen parts the word from the one before."""
        gap = self._text[self._found[place - 1].end() : self._found[place].start()]
        return gap in (" ", "-", ".")

    def _places(self, kind: str) -> Iterator[int]:
        for phrase in _LISTS[kind]:
            for place in range(len(self.words)):
                if self.words[place : place + len(phrase)] == phrase:
                    yield place


def _is_plain(word: str) -> bool:
    return word in _PLAIN or word.isdigit()


def _enters_for_others(organiser: Party) -> bool:
    """Someone outside the team who invites a member to their own leave does not."""
    words = f" {' '.join(_words(organiser.address))} "
    return not any(organiser) or any(f" {' '.join(name)} " in words for name in _LISTS["systems"])
