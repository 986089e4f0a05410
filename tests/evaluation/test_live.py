import json
from dataclasses import replace
from functools import cache

import pytest

from app.errors import NotEnoughHistoryError
from app.evaluation.live import evaluate_live
from tests.planning.teams import bug, day, fix, history, moment, settings


def evaluate(bugs, first=-120, last=0, **more):
    return evaluate_live(bugs, start=day(first), end=day(last), settings=settings(), **more)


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
    real, other = (
        [row for row in result["trace"] if row[1] <= str(day(-55))]
        for result in (usual(), evaluate(changed))
    )
    assert real == other != []


def test_a_flood_drains():
    flood = [fix(f"X{n}", "ana", ago=1, days=3) for n in range(80)]
    for measures in evaluate([*history(), *flood], -10)["policies"].values():
        assert measures["unassigned"] == 0
        assert measures["late_share"] > 0


def test_it_says_what_it_leaves_out():
    assert "--protocol mornings" in usual()["notes"][0]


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
