import json
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from app.domain import no_progress
from app.errors import NotEnoughHistoryError
from app.evaluation.live import evaluate_live
from app.evaluation.live_replay import POLICIES, replay
from app.evaluation.live_world import World
from benchmarks.histories import WINDOWS, load
from tests.histories import shared_file
from tests.planning.teams import bug, day, fix, history, moment, settings


def evaluate(bugs, first=-120, last=0, **more):
    return evaluate_live(bugs, start=day(first), end=day(last), settings=settings(), **more)


def world_of(bugs):
    return World(bugs, day(-120), day(0), settings(), 0, no_progress)


@cache
def usual():
    return evaluate(history())


def test_fit_names_the_real_fixer_more_often_than_the_baselines():
    shares = {name: each["same_as_fixer"] for name, each in usual()["policies"].items()}
    assert shares["adp-fit"] > 0.8 > 0.5 > max(shares["myopic"], shares["least-loaded"])
    assert usual()["ranking"]["top3"] == 1


def test_the_result_is_plain_json_and_accounts_for_every_bug():
    result = json.loads(json.dumps(usual(), allow_nan=False))
    assert result["bugs"] == sum(each.created_at >= moment(-120, 0) for each in history())
    for each in (result["real"], *result["policies"].values()):
        assert sum(each["load"].values()) == result["bugs"]


def test_cost_is_fixing_days_plus_the_papers_postponement_costs():
    measures = usual()["policies"]["adp-fit"]
    postponed = sum(
        count * sum((30 - due) / 30 for due in range(7, left, -1))
        for left, count in measures["days_left_counts"]
    )
    assert postponed > 0
    expected = measures["fixing_days"] + postponed / usual()["bugs"]
    assert measures["cost"] == pytest.approx(expected, abs=1e-3)


def test_the_seed_alone_decides_the_absences():
    assert evaluate(history()[::-1]) == usual()
    assert evaluate(history(), seed=1)["policies"] != usual()["policies"]


def test_a_newcomers_fix_is_a_miss_and_an_unfixed_bug_is_not_replayed():
    others = [fix("N", "newcomer", ago=5), bug("OPEN", age=5), replace(fix("X", None), id="BOT")]
    result = evaluate([*history(), *others])
    assert result["bugs"] == usual()["bugs"] + 1
    assert result["ranking"]["top5"] == pytest.approx(1 - 1 / result["bugs"], abs=1e-4)


def test_what_happens_from_a_day_on_changes_no_decision_up_to_that_day():
    cut = moment(-55, 0)
    changed = [
        replace(
            each,
            assignee="aaron",
            resolved_at=moment(-1),
            title="cursor token" if each.created_at >= moment(-54, 0) else each.title,
        )
        if each.resolved_at >= cut
        else each
        for each in history()
    ]
    real, other = world_of(history()), world_of(changed)
    known = real.reported <= day(-55).toordinal()
    assert other.logins == ("aaron", *real.logins)
    assert np.allclose(other.fit[known, 1:], real.fit[known], atol=1e-5)
    assert not np.allclose(other.fit[:, 1:], real.fit, atol=0.1)
    for policy in POLICIES.values():
        first, second = replay(real, policy), replay(other, policy)
        decided = real.reported + first.waiting_days <= day(-55).toordinal()
        assert np.array_equal(first.developers[decided] + 1, second.developers[decided])


@pytest.mark.parametrize("name", POLICIES)
def test_in_a_flood_nobody_absent_or_full_gets_a_bug_and_the_queue_drains(name):
    def checked(today):
        places = POLICIES[name](today)
        for place, count in Counter(places[places >= 0].tolist()).items():
            assert today.present[place]
            assert count + today.held[place] <= (1 if name == "myopic" else today.slots[place])
        return places

    flood = [fix(f"X{n}", "ana", ago=1, days=3) for n in range(80)]
    outcome = replay(world_of([*history(), *flood]), checked)
    assert (outcome.developers >= 0).all()
    assert outcome.waiting_days.max() > 7


def test_progress_only_rises_and_ends_at_one():
    shares = []
    evaluate(history(), progress=lambda stage, share: shares.append(share))
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.parametrize(
    ("first", "last", "words"), [(10, 50, "No bug reported"), (-235, 0, "needs 20 bugs")]
)
def test_a_period_that_cannot_be_replayed_says_why(first, last, words):
    with pytest.raises(NotEnoughHistoryError, match=words):
        evaluate(history(), first, last)


def test_the_default_policy_meets_its_targets_on_a_real_history():
    shared_file("data/eclipse_cdt.csv.gz")
    start, end = WINDOWS["eclipse_cdt"]
    result = evaluate_live(load("eclipse_cdt"), start=start, end=end, settings=settings())
    plan = result["policies"]["adp-fit"]
    assert result["bugs"] == 1306
    assert result["ranking"]["top1"] >= 0.50
    assert result["ranking"]["top5"] >= 0.82
    assert plan["same_as_fixer"] >= 0.46
    assert plan["waiting_days"] <= 1.5
    assert plan["late_share"] <= 0.01
    assert plan["busiest_share"] <= result["real"]["busiest_share"] + 0.1
