import pytest

from app.domain import Developer
from tests.planning import teams
from tests.planning.teams import away, bug, held, only, plan, settings


def test_an_ordinary_plan_has_no_notices():
    assert plan([bug("B")], last_activity=teams.moment(0)).notices == ()


def test_a_history_that_ended_long_ago_says_so_and_what_to_do():
    made = plan([bug("B")], date=teams.day(400), last_activity=teams.moment(0))
    assert (made.recommendations, made.workloads, made.backlog) == ((), (), 1)
    told = " ".join(made.notices)
    for words in ("sync", "newer export", "--date 2024-03-13", "roster is empty", "only backlog"):
        assert words in told


@pytest.mark.parametrize(
    ("bugs", "fields", "words"),
    [
        ([], {}, "no open bugs"),
        ([held("H", "ana")], {}, "Every open bug has an assignee"),
        ([bug("B", type="Story")], {"rules": settings(bug_types=["Bug"])}, "planning.bug_types"),
        ([bug("B")], {"developers": [away(name) for name in teams.OWNERS.values()]}, "at work"),
        ([bug("B"), held("H", "ana")], {"developers": only("ana")}, "is full"),
    ],
)
def test_a_plan_that_assigns_nothing_says_why(bugs, fields, words):
    made = plan(bugs, **fields)
    assert not teams.assignments(made)
    assert words in " ".join(made.notices)


def test_with_nobody_on_the_roster_bugs_have_no_candidate():
    made = teams.cold_plan([bug("B")], [])
    assert [each.action for each in made.recommendations] == ["no_candidate"]
    assert "Add the team's developers" in made.notices[0]


def test_a_plan_with_no_model_says_what_it_goes_on():
    (notice,) = teams.cold_plan([bug("B")], [Developer(login="ana")]).notices
    assert "declared components and load" in notice
    (notice,) = plan([bug("B")], None).notices
    assert "adptriage train" in notice


def test_an_account_that_only_collects_bugs_is_pointed_out():
    (notice,) = plan([bug("B"), *(held(f"H{n}", "owner", 50) for n in range(60))]).notices
    assert "owner (60)" in notice
    assert "placeholders" in notice
