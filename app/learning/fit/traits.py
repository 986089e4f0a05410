"""A bug as rows of hashed tokens: one row for each way in which two bugs can be alike.

Hashing needs no vocabulary, so a word first seen after training counts as soon as it is fixed.
Stored models hold these hashes: a change to the tokens weakens them until they are retrained.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import TypeAlias
from zlib import crc32

import numpy as np
from scipy import sparse

from app.domain import Bug
from app.learning.text import words

WIDTH = 2**18
Traits: TypeAlias = Mapping[str, sparse.csr_array]
"""For each trait, how often each token occurs in each bug."""

_DESCRIPTION_READ = 1200
_TITLE_REPEATS = 3
_MOST_REPEATS = 255

_CAMEL_CASE = re.compile(r"\b[A-Za-z][a-z]+(?:[A-Z]+[a-z]+)+")
_HUMP = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_TAG = re.compile(r"\[([^\]]{1,30})\]|^([^:\[]{1,30}):")
_LAYOUT = re.compile(r"\{[a-z]+|h\d\.|[^\w\s]{1,3}|  ")


def text_of(bug: Bug) -> list[str]:
    """The bug's words. A name from a stack trace counts whole and in its parts."""
    return _words(bug.title) * _TITLE_REPEATS + _words(bug.description[:_DESCRIPTION_READ])


def _words(text: str) -> list[str]:
    found = words(text)
    for name in _CAMEL_CASE.findall(text):
        found += _parts(name)
    return found


@lru_cache(maxsize=50_000)
def _parts(name: str) -> list[str]:
    return words(" ".join(_HUMP.findall(name)))


def _components(bug: Bug) -> list[str]:
    return [component.casefold() for component in bug.components] or [""]


def _tags(bug: Bug) -> list[str]:
    """Labels, and what stands for them in a title: `[formatter] …` or `Android: …`."""
    in_title = (bracketed or leading for bracketed, leading in _TAG.findall(bug.title))
    return [tag.strip().casefold() for tag in (*in_title, *bug.labels)]


def _reporter(bug: Bug) -> list[str]:
    return [bug.reporter.casefold()] if bug.reporter else []


def _layout(bug: Bug) -> list[str]:
    """How the report is written. Many exports name no reporter, and this stands in for one."""
    return [
        *set(_LAYOUT.findall(bug.description[:_DESCRIPTION_READ])),
        f"capital {bug.title[:1].isupper()}",
        f"full stop {bug.title.endswith('.')}",
        f"length {len(bug.description).bit_length()}",
        f"level {bug.severity} {bug.priority}",
    ]


def _hours(bug: Bug) -> list[str]:
    """When it was reported, which tells of the reporter's part of the world."""
    hour = int(bug.created_at.timestamp() // 3600)
    return [str((hour + shift) % 24) for shift in (-1, 0, 1)]


_TOKENS: dict[str, Callable[[Bug], list[str]]] = {
    "text": text_of,
    "component": _components,
    "tag": _tags,
    "reporter": _reporter,
    "layout": _layout,
    "hour": _hours,
}
TRAITS = tuple(_TOKENS)


@lru_cache(maxsize=200_000)
def column_of(token: str) -> int:
    return crc32(token.encode(errors="replace")) % WIDTH


def traits_of(bugs: Sequence[Bug]) -> Traits:
    return {name: _counts(map(tokens, bugs)) for name, tokens in _TOKENS.items()}


def _counts(rows: Iterable[list[str]]) -> sparse.csr_array:
    columns = [list(map(column_of, tokens)) for tokens in rows]
    starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
    flat = np.fromiter(chain.from_iterable(columns), np.int32, starts[-1])
    counts = sparse.csr_array(
        (np.ones(len(flat), np.int32), flat, starts), shape=(len(columns), WIDTH)
    )
    counts.sum_duplicates()
    counts.data = np.minimum(counts.data, _MOST_REPEATS).astype(np.uint8)
    return counts
