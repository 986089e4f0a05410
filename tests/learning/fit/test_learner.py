import json
from dataclasses import replace
from datetime import UTC, timedelta
from random import Random

import numpy as np
import pytest

from app.learning.cleaning import learn_rules
from app.learning.fit import FitModel, learn_fit
from app.learning.fit.durations import Durations
from app.learning.fit.prices import learn_prices
from app.learning.fit.ranking import calibration_of, examples_of, fit_of, ranks_of
from tests.planning.teams import TODAY, bug, day, fix, history, moment, settings

TEAM = ("ana", "ben", "cy")


def learn(bugs, as_of=TODAY):
    return learn_fit(bugs, as_of=as_of, settings=settings())


def stored(model):
    described, arrays = model.to_parts()
    return json.dumps(described), {name: array.tobytes() for name, array in arrays.items()}


def test_nothing_on_or_after_the_training_day_reaches_the_model():
    cut = moment(-50, 0)
    changed = [
        replace(each, assignee="spy", title="secret", resolved_at=moment(5))
        if each.resolved_at >= cut
        else each
        for each in history()
    ]
    assert stored(learn(changed[::-1], day(-50))) == stored(learn(history(), day(-50)))


def test_a_training_example_is_scored_as_the_plan_of_its_day_would_score_it():
    # Every word is in every fix once, so that later fixes tell nothing new of their rarity.
    fixes = [replace(each, title="same words") for each in history()]
    model = learn(fixes)
    examples = examples_of(model.history, TODAY.toordinal(), 180)
    fit = fit_of(model.weights, examples.signals, examples.roster)
    for place in (100, 150, 200):
        past = next(each for each in fixes if each.id == model.history.ids[examples.rows[place]])
        then, _ = model.estimates([past], past.created_at.date(), examples.logins)
        assert then[0] == pytest.approx(fit[place], abs=0.01)


@pytest.mark.parametrize("share", [0.5, 0.8])
def test_fit_is_the_share_of_such_bugs_that_a_person_really_fixes(share):
    random = Random(1)
    weights = [share, (0.9 - share) / 2, (0.9 - share) / 2, 0.1]
    fixers = [random.choices([*TEAM, f"visitor{n}"], weights)[0] for n in range(900)]
    model = learn([fix(f"F{n}", fixer, ago=1 + n // 2) for n, fixer in enumerate(fixers)])
    roster = model.roster(TODAY, 180)
    fit, _ = model.estimates([bug(f"B{n}") for n in range(30)], TODAY, roster)
    assert fit[:, roster.index("ana")].mean() == pytest.approx(share, abs=0.1)
    assert fit.sum(axis=1).max() < 1


def test_people_who_fix_what_they_report_are_found_by_the_reporter():
    fixers = Random(0).choices(TEAM, k=200)
    model = learn([fix(f"F{n}", who, ago=n + 1, reporter=who) for n, who in enumerate(fixers)])
    fit, _ = model.estimates([bug("B", reporter=who) for who in TEAM], TODAY, TEAM)
    assert (fit.diagonal() > 0.7).all()


def test_a_name_in_a_stack_trace_matches_its_words():
    fixes = [fix("A", "ana", title="printer spooler"), fix("B", "ben", title="window layout")]
    crash = bug("C", title="crash", description="at org.x.PrinterSpooler.run(Main.java:12)")
    fit, _ = learn(fixes).estimates([crash], TODAY, TEAM[:2])
    assert fit[0, 0] > fit[0, 1]


@pytest.mark.parametrize("count", [0, 1, 2, 30])
def test_any_history_gives_a_model_that_says_it_is_rough(count):
    model = FitModel.from_parts(*learn(history()[:count]).to_parts())
    fit, days = model.estimates([bug("B")], TODAY, TEAM)
    assert (fit > 0).all()
    assert (days >= 1).all()
    assert f"{count} fixed bug" in model.report["notes"][0]


def test_a_stored_model_gives_the_same_answers():
    model = learn(history())
    described, arrays = model.to_parts()
    read = FitModel.from_parts(json.loads(json.dumps(described)), arrays)
    assert np.array_equal(*(each.estimates([bug("B")], TODAY, TEAM) for each in (model, read)))


@pytest.mark.parametrize(
    "damage",
    [
        lambda described, arrays: described.pop("fixers"),
        lambda described, arrays: described["fixers"].pop(),
        lambda described, arrays: described.update(ids=[1] * 240),
        lambda described, arrays: described.update(prices={"ana": float("nan")}),
        lambda described, arrays: described.update(slot_prices={"ana": float("inf")}),
        lambda described, arrays: described.update(weights=[]),
        lambda described, arrays: arrays.update(days=arrays["days"] * 0),
        lambda described, arrays: arrays.update(days=arrays["days"] * 0.5),
        lambda described, arrays: arrays.update(text_tokens=arrays["text_tokens"] + 2**20),
        lambda described, arrays: arrays.update(text_starts=arrays["text_starts"][::-1]),
        lambda described, arrays: arrays.update(text_counts=arrays["text_counts"] * 0),
    ],
)
def test_damaged_parts_are_refused(damage):
    parts = learn(history()).to_parts()
    damage(*parts)
    with pytest.raises(ValueError):
        FitModel.from_parts(*parts)


def test_renaming_removes_the_login_and_keeps_the_fit():
    model = replace(learn(history()), prices={"ana": 0.5}, slot_prices={"ana": 0.1})
    renamed = model.renamed("ANA", "erased")
    assert '"ana"' not in stored(renamed)[0]
    before, _ = model.estimates([bug("B")], TODAY, TEAM)
    after, _ = renamed.estimates([bug("B")], TODAY, ("erased", "ben", "cy"))
    assert np.array_equal(before, after)


def test_one_lucky_fix_makes_nobody_fast_but_a_long_record_does():
    fixes = [fix(f"S{n}", "slow", days=10) for n in range(150)]
    fixes += [fix(f"Q{n}", "quick", days=2) for n in range(150)] + [fix("L", "lucky", days=1)]
    durations = Durations(learn(fixes).history, ["slow", "quick", "lucky", "new"])
    slow, quick, lucky, new = durations.expected([("parser",)])[0]
    assert quick < 3 < 5.5 < lucky < new < 6.5 < 9 < slow


def test_a_fix_left_lying_for_years_does_not_count_as_fixing_time():
    usual = Durations(learn(history()).history, TEAM)
    padded = Durations(learn([*history(), fix("OLD", "ana", days=2000)]).history, TEAM)
    assert padded.by_developer == pytest.approx(usual.by_developer)
    assert usual.range_of(3) == (1, 5)


def test_prices_hold_the_favourite_near_their_real_share():
    favourite = np.random.default_rng(0).uniform(0.51, 0.69, 400)
    fit = np.column_stack([favourite, 1 - favourite])
    prices = learn_prices(fit, np.ones(fit.shape), 1.0)
    assert prices[1] == 0
    assert ((prices - np.log(fit)).argmin(axis=1) == 0).mean() == pytest.approx(0.65, abs=0.015)


def test_a_tie_or_a_fixer_off_the_roster_is_not_a_hit():
    fit = np.array([[0.6, 0.3], [0.4, 0.4], [0.9, 0.0], [0.5, 0.4]])
    assert ranks_of(fit, np.array([0, 0, 1, -1])).tolist() == [0, 1, np.inf, np.inf]


def test_calibration_is_the_gap_between_what_was_said_and_what_came_true():
    said, right = np.array([0.45, 0.45, 0.9, 0.9]), np.array([True, False, False, False])
    assert calibration_of(said, right)["error"] == pytest.approx((0.05 + 0.9) / 2)


@pytest.mark.parametrize("dated", [0, 60, 160, 240])
def test_fixing_times_have_the_outlier_limit_of_the_papers_cleaning(dated):
    undated = (
        replace(each, assigned_at=None, created_at=each.created_at - timedelta(days=n))
        for n, each in enumerate(history()[dated:])
    )
    fixes = [*history()[:dated], *undated, *(fix(f"V{n}", f"v{n}", days=40) for n in range(3))]
    assert Durations(learn(fixes).history, TEAM).limit == learn_rules(fixes, UTC).longest_days
