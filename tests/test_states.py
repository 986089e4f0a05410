from dataclasses import replace
from datetime import UTC, datetime
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app import vocabulary
from app.domain import Bug
from app.states import settled, unknown_words
from app.vocabulary import STANDARD, Vocabulary

REPORTED, RESOLVED, CHANGED = (datetime(2024, 3, day, tzinfo=UTC) for day in (1, 5, 9))


def bug(status="", resolution="", resolved_at=None, **more):
    words = {"status": status, "resolution": resolution, "resolved_at": resolved_at}
    return Bug(id="1", title="Crash", created_at=REPORTED, **words, **more)


@pytest.mark.parametrize(
    ("status", "resolution", "resolved_at", "is_closed", "state"),
    [
        ("", "", None, None, "open"),
        ("", "", RESOLVED, None, "fixed"),
        ("", "FIXED", None, None, "fixed"),
        ("", "Unresolved", None, None, "open"),
        ("", "UNKNOWN", RESOLVED, None, "closed"),
        ("NEW", "", RESOLVED, None, "open"),
        ("Reopened", "Fixed", RESOLVED, None, "open"),
        ("atribuído", "reaberto", None, None, "open"),
        ("fechado", "corrigido", None, None, "fixed"),
        ("closed", "open", RESOLVED, None, "closed"),
        ("resolved", "open", RESOLVED, None, "fixed"),
        ("Closed", "Unresolved", RESOLVED, None, "fixed"),
        ("Closed", "", None, None, "closed"),
        ("Won’t Do", "Done", RESOLVED, None, "closed"),
        ("Done", "Duplicate", RESOLVED, None, "closed"),
        ("3. Done ✅", "", None, None, "fixed"),
        ("Closed (duplicate)", "", None, None, "closed"),
        ("RESOLVED FIXED", "", None, None, "fixed"),
        ("Terminé(e)", "", None, None, "fixed"),
        ("Решён", "НЕ РЕШЁН", RESOLVED, None, "fixed"),
        ("Incomplete", "", None, None, "open"),
        ("Incomplete", "", RESOLVED, None, "closed"),
        ("Resolved", "Fixed", RESOLVED, False, "open"),
        ("Approved", "", RESOLVED, True, "fixed"),
    ],
)
def test_one_rule_settles_words_and_dates_that_disagree(
    status, resolution, resolved_at, is_closed, state
):
    result = settled(bug(status, resolution, resolved_at), is_closed=is_closed)
    assert (result.state, result.is_open) == (state, state == "open")
    assert result.is_fixed == (state == "fixed" and resolved_at is not None)
    assert unknown_words(result, STANDARD) == []
    if result.is_open:
        assert (result.resolution, result.resolved_at) == ("", None)


def test_the_teams_words_overrule_the_standard_ones_and_the_trackers_flag():
    words = Vocabulary({"resolved": "open", "Shipped": "fixed"}, {"LATER": "open"})
    assert settled(bug("Resolved", "Fixed", RESOLVED), words, is_closed=True).is_open
    assert settled(bug("Closed", "Later", RESOLVED), words, is_closed=True).is_open
    shipped = settled(bug("Shipped", updated_at=CHANGED), words, is_closed=False)
    assert (shipped.is_fixed, shipped.resolved_at) == (True, CHANGED)
    assert settled(bug("Shipped", "Duplicate"), words).state == "closed"


@pytest.mark.parametrize(
    ("unsettled", "is_closed", "unknown"),
    [
        (bug("Closed", "Deployed", RESOLVED), None, [("resolution", "Deployed", "closed")]),
        (bug("Parked"), None, [("status", "Parked", "open")]),
        (bug("Parked", "", RESOLVED), True, [("status", "Parked", "fixed")]),
        (bug("Parked"), False, []),
        (bug("Parked", "Duplicate", RESOLVED), True, []),
        (bug("Open", "Deployed"), None, []),
    ],
)
def test_a_word_is_reported_if_the_state_rests_on_it(unsettled, is_closed, unknown):
    assert unknown_words(settled(unsettled, is_closed=is_closed), STANDARD) == unknown


STATUSES = ["", "Open", "Resolved", "Won't Fix", "Incomplete", "Parked"]
RESOLUTIONS = ["", "Unresolved", "open", "Fixed", "Duplicate", "Deployed"]
STATES = st.sampled_from(["open", "fixed", "closed"])
VOCABULARIES = st.builds(
    Vocabulary,
    st.dictionaries(st.sampled_from(STATUSES[1:]), STATES),
    st.dictionaries(st.sampled_from(RESOLUTIONS[2:]), STATES),
)


@settings(max_examples=25)
@given(VOCABULARIES, VOCABULARIES)
def test_settling_under_other_words_loses_nothing(first, second):
    for status in STATUSES:
        for resolution in RESOLUTIONS:
            for resolved_at, updated_at in [(None, None), (None, CHANGED), (RESOLVED, CHANGED)]:
                for flag in (None, True, False):
                    given_ = bug(status, resolution, resolved_at, updated_at=updated_at)
                    given_ = settled(given_, is_closed=flag)
                    once = settled(given_, first)
                    assert settled(once, first) == once
                    assert settled(once, second) == settled(given_, second)


def test_a_bug_seen_before_its_closing_is_open_whatever_closed_it():
    shipped = settled(bug("Shipped", updated_at=CHANGED), Vocabulary({"Shipped": "closed"}, {}))
    assert shipped.as_of(RESOLVED) == bug()
    assert replace(shipped, status="", resolved_at=None).is_open


def test_no_word_means_two_things():
    lists = vocabulary._lists()
    for one, other in combinations(("open", "fixed", "unfixed", "shelved", "unresolved"), 2):
        assert not lists[one] & lists[other]
    assert not lists["finished"] & (lists["open"] | lists["unfixed"] | lists["shelved"])
