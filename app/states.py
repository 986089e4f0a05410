"""Whether a bug is open, fixed or closed without a fix, settled alike for every source.

A source builds its `Bug` with the status, resolution and time of resolution as the tracker gives
them, and needs no list of words. `save_bugs` settles every bug with the team's words. A tracker
that has a flag or a status category of its own says so before that, on the bug that it saves:

    bug = settled(bug, is_closed=category == "done")

A settled bug that is open has no resolution and no time of resolution. What was set aside stays in
`Bug.stated`, so settling again under other words loses nothing. `Vocabulary` has the rule.
"""

import json
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from app.domain import Bug, Stated
from app.vocabulary import STANDARD, Reading, UnknownWord, Vocabulary, means_unresolved


class _Said(NamedTuple):
    status: str
    resolution: str
    resolved_at: datetime | None
    is_closed: bool | None


def settled(
    bug: Bug,
    words: Vocabulary = STANDARD,
    *,
    is_closed: bool | None = None,
    closed_at: datetime | None = None,
) -> Bug:
    """The bug with its state settled. Settling twice changes nothing more.

    If it is closed with no time of resolution, `closed_at` stands in, or else its last change.
    """
    if not (bug.stated or bug.settled_as) and _is_plain(
        words, bug.status, bug.resolution, bool(bug.resolved_at), is_closed
    ):
        return bug
    said = _said(bug, is_closed)
    status, resolution, resolved_at, flag = said
    state = words.read(status, resolution, bool(resolved_at), flag).state
    if state == "open":
        resolution, resolved_at = "", None
    elif not resolved_at and (stand_in := bug.resolved_at or closed_at or bug.updated_at):
        resolved_at = max(stand_in, bug.created_at)
        state = words.read(status, resolution, True, flag).state
    is_standard = state == STANDARD.read(status, resolution, bool(resolved_at), None).state
    settled_as = None if is_standard else state
    if flag is not None and _read(said, STANDARD, flag) == _read(said, STANDARD, None):
        said = said._replace(is_closed=None)
    is_whole = (resolution, resolved_at, None) == said[1:]
    stated = None if is_whole else _stated(said, resolved_at)
    after = resolution, resolved_at, settled_as, stated
    if after == (bug.resolution, bug.resolved_at, bug.settled_as, bug.stated):
        return bug
    return replace(
        bug, resolution=resolution, resolved_at=resolved_at, settled_as=settled_as, stated=stated
    )


def unknown_words(bug: Bug, words: Vocabulary) -> list[UnknownWord]:
    """The words of a settled bug on which its state rests, and which nobody has explained."""
    if not bug.stated and _is_plain(words, bug.status, bug.resolution, bool(bug.resolved_at), None):
        return []
    status, resolution, _, is_closed = said = _said(bug)
    reading = _read(said, words, is_closed)
    found = [UnknownWord("status", status, bug.state)] if reading.unknown_status else []
    if reading.unknown_resolution:
        found.append(UnknownWord("resolution", resolution, bug.state))
    return found


def has_stand_in(bug: Bug) -> bool:
    """Whether its time of resolution is only that of a last change."""
    return bool(bug.stated and bug.resolved_at and not _said(bug).resolved_at)


def changed_state(old: Bug, new: Bug, fields: Collection[str]) -> dict[str, Any]:
    """The values that `old` takes when a source speaks for only some fields of the settled `new`.

    The latest word wins: a new open status or a cleared resolution undoes a closing, and a
    resolution or a time that comes with no status closes the bug. The result is to be settled.
    """
    named = [name for name in _Said._fields if name in fields]
    if not named:
        return {}
    after = _said(new)
    is_reopened = new.is_open and new.status and new.status != old.status
    before = _Said(old.status, "", None, None) if old.is_open or is_reopened else _said(old)
    if before.resolution and "resolution" in named and not after.resolution:
        before = before._replace(resolved_at=None)
    closes = "status" not in named and not new.is_open
    said = before._replace(
        is_closed=closes or after.is_closed, **{name: getattr(after, name) for name in named}
    )
    resolved_at = said.resolved_at or (new if "resolved_at" in named else old).resolved_at
    return {
        "status": said.status,
        "resolution": said.resolution,
        "resolved_at": resolved_at,
        "stated": _stated(said, resolved_at),
    }


@lru_cache(1024)
def _is_plain(
    words: Vocabulary, status: str, resolution: str, dated: bool, is_closed: bool | None
) -> bool:
    """Whether all is known and in agreement, as for most bugs, so that there is nothing to do."""
    state, *unknown = reading = STANDARD.read(status, resolution, dated, None)
    is_whole = not (dated or resolution) if state == "open" else dated
    others = (each.read(status, resolution, dated, is_closed) for each in (STANDARD, words))
    is_agreed = all(other == reading for other in others)
    return is_whole and is_agreed and not any(unknown) and not means_unresolved(resolution)


def _read(said: _Said, words: Vocabulary, is_closed: bool | None) -> Reading:
    return words.read(said.status, said.resolution, bool(said.resolved_at), is_closed)


def _said(bug: Bug, is_closed: bool | None = None) -> _Said:
    """What the source gave. What was set aside holds only for a bug that has not changed since."""
    resolution, resolved_at = bug.resolution, bug.resolved_at
    if bug.stated:
        status, its_resolution, its_time, flag, stand_in = json.loads(bug.stated)
        if status == bug.status:
            resolution = resolution or its_resolution
            is_closed = flag if is_closed is None else is_closed
            if not resolved_at:
                resolved_at = its_time and datetime.fromisoformat(its_time)
            elif resolved_at.timestamp() == stand_in:
                resolved_at = None
    if resolution and means_unresolved(resolution):
        resolution = ""
    return _Said(bug.status, resolution, resolved_at, is_closed)


def _stated(said: _Said, resolved_at: datetime | None) -> Stated:
    time = said.resolved_at and said.resolved_at.isoformat()
    stand_in = resolved_at.timestamp() if resolved_at and not time else None
    return Stated(json.dumps([said.status, said.resolution, time, said.is_closed, stand_in]))
