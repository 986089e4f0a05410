from datetime import timedelta

import pytest

from app.domain import Morning
from app.learning.people import People
from app.limits import checked
from app.planning.plan import plan_day
from app.sample import generate
from tests.learning.projects import QUICK, TODAY, train


def test_the_sample_is_the_same_for_a_seed_and_differs_between_seeds():
    assert generate(TODAY) == generate(TODAY, 0) != generate(TODAY, 1)


def test_every_bug_and_login_says_that_it_is_synthetic():
    bugs = generate(TODAY).bugs
    logins = {bug.assignee for bug in bugs} - {None}
    assert 1100 < len({bug.id for bug in bugs}) == len(bugs) < 1300
    assert all("synthetic" in bug.labels and "Synthetic" in bug.description for bug in bugs)
    assert len(logins) == 10
    assert all(d.startswith("demo-") and People(QUICK.placeholders).login(d) for d in logins)


@pytest.mark.parametrize("seed", range(5))
def test_every_bug_is_valid_and_its_events_are_in_order_before_today(seed):
    for bug in generate(TODAY + timedelta(seed), seed).bugs:
        events = [*filter(None, (bug.created_at, bug.assigned_at, bug.resolved_at))]
        assert checked(bug) == bug
        assert events == sorted(events)
        assert events[-1] < QUICK.start_of(TODAY + timedelta(seed))


@pytest.mark.parametrize("today", [TODAY + timedelta(n) for n in range(7)], ids="{:%A}".format)
def test_the_morning_shows_something_of_everything_on_any_day_of_the_week(today):
    sample = generate(today)
    morning = Morning(
        date=today,
        open_bugs=[bug for bug in sample.bugs if bug.is_open],
        developers=sample.developers,
        snoozed=sample.snoozed,
        last_activity=sample.bugs[-1].created_at,
    )
    plan = plan_day(morning, train(sample.bugs, as_of=today), QUICK)
    assert {item.action for item in plan.recommendations} == {"assign", "wait", "blocked"}
    assert {item.cause for item in plan.recommendations} > {"needs_info", "under_way", "snoozed"}
    assert any(item.urgent and item.action == "assign" for item in plan.recommendations)
    assert {stale.cause for stale in plan.stale} == {"overdue", "left"}
    assert [load.developer for load in plan.workloads if not load.present] == ["demo-rowan"]
    assert plan.backlog
