"""A bug as rows of hashed tokens: one row for each way in which two bugs can be alike.

Hashing needs no vocabulary, so a word first seen after training counts as soon as it is fixed.
Stored models hold these hashes: a change to the tokens weakens them until they are retrained.
"""

import re
import string
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import UTC
from functools import cache, lru_cache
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

_LONGEST_NAME = 60
_NOT_WORDS = str.maketrans(string.punctuation, " " * len(string.punctuation))
_HUMP = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_TAG = re.compile(r"\[([^\]]{1,30})\]|^([^:\[]{1,30}):")
_LAYOUT = re.compile(r"\{[a-z]+|h\d\.|[^\w\s]{1,3}|  ")


def _text(bug: Bug) -> list[str]:
    title, description = (
        text.translate(_NOT_WORDS).split()
        for text in (bug.title, bug.description[:_DESCRIPTION_READ])
    )
    return title * _TITLE_REPEATS + description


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
    hour = bug.created_at.astimezone(UTC).hour
    return [str((hour + shift) % 24) for shift in (-1, 0, 1)]


_TOKENS: dict[str, Callable[[Bug], list[str]]] = {
    "text": _text,
    "component": _components,
    "tag": _tags,
    "reporter": _reporter,
    "layout": _layout,
    "hour": _hours,
}
TRAITS = tuple(_TOKENS)


def traits_of(bugs: Sequence[Bug]) -> Traits:
    return {
        name: _counts(map(tokens, bugs), _word_columns if name == "text" else _own_column)
        for name, tokens in _TOKENS.items()
    }


def _own_column(token: str) -> tuple[int]:
    return (crc32(token.encode(errors="replace")) % WIDTH,)


def _word_columns(token: str) -> tuple[int, ...]:
    """A name from code or a stack trace counts whole and in its parts."""
    if token[0].isdigit() and token.isascii():
        return ()
    parts = _HUMP.findall(token) if token.isascii() and token.isalpha() else []
    if len(parts) < 2:
        return _lemma_columns(token.casefold())
    of_parts = (_lemma_columns(part.lower()) for part in parts)
    return (*_own_column(token[:_LONGEST_NAME].lower()), *chain.from_iterable(of_parts))


@lru_cache(maxsize=50_000)
def _lemma_columns(token: str) -> tuple[int, ...]:
    return tuple(_own_column(lemma)[0] for lemma in words(token))


def _counts(
    rows: Iterable[list[str]], columns_of: Callable[[str], tuple[int, ...]]
) -> sparse.csr_array:
    remembered = cache(columns_of)
    columns, starts = array("i"), array("i", [0])
    for tokens in rows:
        columns.fromlist(list(chain.from_iterable(map(remembered, tokens))))
        starts.append(len(columns))
    counts = sparse.csr_array(
        (np.ones(len(columns), np.int32), np.array(columns), np.array(starts)),
        shape=(len(starts) - 1, WIDTH),
    )
    counts.sum_duplicates()
    counts.data = np.minimum(counts.data, _MOST_REPEATS).astype(np.uint8)
    return counts
