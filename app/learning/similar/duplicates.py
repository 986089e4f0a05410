"""The few reports that are likely enough to be duplicates to wait for a triager's verdict.

Likeness alone is weak evidence: a team copies a report on purpose for each branch or platform,
and then fixes both. So a report must be a near copy of an open one, in the same component and with
the same numbers in its title, from a reporter who has lately had nothing fixed.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice

import numpy as np

from app.domain import Bug
from app.learning.fit.tokens import Tokens
from app.learning.similar.parameters import DEFAULTS, RULE, DuplicateRule
from app.learning.similar.terms import Vocabulary, unit

_TITLES_AT_ONCE = 200
_MOST_COMPARED = 5
"""Of the reports under one title, as a bot files them by the thousand."""
_ALIKE = 0.65
_ROUNDING = 1e-6


def possible_duplicates(
    open_bugs: Iterable[Bug], history: Iterable[Bug], morning: datetime, rule: DuplicateRule = RULE
) -> dict[str, str]:
    """Bug id to its original. `morning` is the start of the day.

    `history` must hold the bugs fixed in the last `rule.memory_days`. Its others are passed over,
    and it is read only on the rare morning that has a near copy.
    """
    since = morning - timedelta(days=rule.memory_days)
    # Naming a restricted original would tell what it is about.
    recent = [bug for bug in open_bugs if bug.created_at >= since and not bug.restricted]
    recent.sort(key=lambda bug: (bug.created_at, bug.id))
    copies = list(_near_copies(recent, morning - timedelta(days=rule.held_days), rule))
    if not copies:
        return {}
    trusted = {
        _reporter(bug)
        for bug in history
        if bug.resolved_at and since <= bug.resolved_at < morning and bug.is_fixed
    }
    return {copy.id: original.id for copy, original in copies if _reporter(copy) not in trusted}


def _near_copies(
    bugs: Sequence[Bug], since: datetime, rule: DuplicateRule
) -> Iterator[tuple[Bug, Bug]]:
    """Each new, unassigned report with the oldest one that it copies."""
    fresh = [row for row, bug in enumerate(bugs) if bug.created_at >= since and not bug.assignee]
    if not fresh:
        return
    vocabulary, least = Vocabulary(DEFAULTS), rule.least_cosine - _ROUNDING
    # Spelling is quick to compare, and spares nearly every report the reading of its words.
    spelling = unit(Tokens.of(bugs).counts("spelling").astype(np.float32))
    for start in range(0, len(fresh), _TITLES_AT_ONCE):
        rows = fresh[start : start + _TITLES_AT_ONCE]
        for row, cosines in zip(rows, (spelling @ spelling[rows].T).toarray().T, strict=True):
            bug, alike = (
                bugs[row],
                (bugs[n] for n in np.flatnonzero(cosines[:row] >= _ALIKE).tolist()),
            )
            same = (other for other in alike if _subject(other) == _subject(bug))
            for other in islice(same, _MOST_COMPARED):
                titles = [replace(each, description="") for each in (bug, other)]
                pairs = [unit(vocabulary.rows(pair)) for pair in (titles, [bug, other])]
                is_copy = all((pair @ pair.T)[0, 1] >= least for pair in pairs)
                if is_copy and pairs[1].indptr[1] >= rule.least_words:
                    yield bug, other
                    break


def _subject(bug: Bug) -> tuple[set[str], list[str]]:
    return {name.casefold() for name in bug.components}, re.findall(r"\d+", bug.title)


def _reporter(bug: Bug) -> str:
    """Reports that name nobody count as one reporter's."""
    return (bug.reporter or "").casefold()
