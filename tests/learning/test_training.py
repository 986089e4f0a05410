import os
import subprocess
import sys
from dataclasses import replace
from datetime import timedelta
from hashlib import sha256
from pathlib import Path
from typing import get_args

import pytest

from app.domain import Developer, Morning, PolicyName
from app.errors import InvalidInputError, NotEnoughHistoryError
from app.learning.bundle import read_bundle, write_bundle
from app.planning.plan import plan_day
from tests.learning.projects import QUICK, TODAY, fix, sample_bugs, sample_model, train

LEARNERS = ("adp-sweep", "adp-fit")
EARLIER = TODAY - timedelta(120)
OPEN = {"assignee": None, "assigned_at": None, "resolved_at": None, "resolution": "", "status": ""}


def run_python(code, *arguments, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments],
        cwd=Path(__file__).parents[2],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout.split()


def test_another_process_with_another_hash_seed_writes_the_same_bundles():
    code = (
        "import sys, hashlib\n"
        "from app.learning.bundle import write_bundle\n"
        "from tests.learning.projects import sample_model\n"
        "for policy in sys.argv[1:]:\n"
        "    print(hashlib.sha256(write_bundle(sample_model(policy))).hexdigest())"
    )
    other_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    theirs = run_python(code, *LEARNERS, PYTHONHASHSEED=other_seed, OPENBLAS_NUM_THREADS="2")
    assert theirs == [sha256(write_bundle(sample_model(p))).hexdigest() for p in LEARNERS]


def test_the_order_of_the_stored_bugs_does_not_matter():
    assert write_bundle(train(sample_bugs()[::-1])) == write_bundle(sample_model())


def test_another_seed_gives_other_topics():
    weights = train(sample_bugs(), "myopic", seed=1).paper.topics.weights
    assert weights.tobytes() != sample_model("myopic").paper.topics.weights.tobytes()


def with_another_future(bug, cut):
    if bug.created_at >= cut:
        return replace(bug, title="Something else", components=("New",), assignee="stranger")
    if bug.resolved_at is None or bug.resolved_at < cut:
        return bug
    if bug.assigned_at is None or bug.assigned_at >= cut:
        bug = replace(bug, assignee="stranger", assigned_at=cut)
    return replace(bug, resolution="fixed", resolved_at=cut)


@pytest.mark.parametrize("policy", LEARNERS)
def test_what_happens_on_or_after_the_training_date_leaves_the_model_unchanged(policy):
    cut = QUICK.start_of(EARLIER)
    bugs = sample_bugs()
    assert any(bug.is_fixed and bug.created_at < cut <= bug.resolved_at for bug in bugs)
    changed = [with_another_future(bug, cut) for bug in bugs]
    changed.append(fix(0, "stranger", created_at=cut, assigned_at=cut, resolved_at=cut))
    expected = write_bundle(sample_model(policy, EARLIER))
    assert write_bundle(train(changed, policy, as_of=EARLIER)) == expected


def test_a_history_with_no_future_at_all_gives_the_same_model():
    cut = QUICK.start_of(EARLIER)
    # As in a Jira export, the assignee of a bug that was fixed later would give the fixer away.
    bugs = [replace(bug, assigned_at=None, reporter=None) for bug in sample_bugs()]
    bugs = [bug if bug.resolved_at else replace(bug, assignee=None) for bug in bugs]
    then = [
        replace(bug, **OPEN) if bug.resolved_at is None or bug.resolved_at >= cut else bug
        for bug in bugs
        if bug.created_at < cut
    ]
    assert write_bundle(train(then, as_of=EARLIER)) == write_bundle(train(bugs, as_of=EARLIER))


def test_a_fix_just_before_the_training_date_does_change_the_model():
    moment = QUICK.start_of(EARLIER) - timedelta(seconds=1)
    last = fix(0, "demo-fir", created_at=moment, assigned_at=moment, resolved_at=moment)
    model = train([*sample_bugs(), last], as_of=EARLIER)
    assert write_bundle(model) != write_bundle(sample_model("adp-fit", EARLIER))


@pytest.mark.parametrize("policy", get_args(PolicyName))
def test_thirty_bugs_and_two_people_give_a_model_that_plans(policy):
    parts = {"ann": "Editor", "bob": "Printing"}
    bugs = [
        fix(n, login, day=130 + n // 2, title=f"{part} is broken", components=(part,))
        for n, (login, part) in enumerate([*parts.items()] * 15)
    ]
    model = read_bundle(write_bundle(train(bugs, policy)))
    assert any("share one topic" in note for note in model.report["notes"]) == bool(model.paper)
    new = replace(bugs[1], id="new", created_at=QUICK.start_of(TODAY), severity="blocker", **OPEN)
    morning = Morning(date=TODAY, open_bugs=[new], developers=[Developer(login="ann")])
    (recommendation,) = plan_day(morning, model, QUICK).recommendations
    assert recommendation.developer in (("bob",) if policy == "adp-fit" else parts)


@pytest.mark.parametrize(
    "bugs",
    [
        [fix(n, title="") for n in range(120)],
        [fix(n, day=3, days=1) for n in range(5)],
        [fix(n, f"person{n}", days=1 + n * n) for n in range(8)],
        [fix(n, title="🔥 !!! 404", dated=False) for n in range(60)],
    ],
    ids=["no text", "one day and one person", "one fix each", "no words"],
)
@pytest.mark.parametrize("policy", LEARNERS)
def test_a_bare_history_still_trains(bugs, policy):
    model = read_bundle(write_bundle(train(bugs, policy)))
    assert model.fit.history.fixed.any()
    if model.paper:
        assert model.paper.topics.count == 1
        assert model.paper.developers


@pytest.mark.parametrize(
    ("bugs", "cause"),
    [
        ([], "No bug was reported before 2024-06-12"),
        ([fix(n, day=400) for n in range(9)], "choose a later date"),
        ([fix(n) for n in range(4)], "needs 5 bugs fixed by a person.*fixed by a person: 4"),
        ([fix(n, None) for n in range(9)], "fixed: 9; .* has the assignee"),
        ([fix(n, resolved_at=None) for n in range(9)], "no resolution date"),
        ([replace(fix(n), **OPEN) for n in range(9)], "Import resolved bugs too"),
    ],
)
def test_too_little_history_is_refused_with_what_is_missing(bugs, cause):
    with pytest.raises(NotEnoughHistoryError, match=cause):
        train(bugs)


@pytest.mark.parametrize("seed", [-1, 2**63])
def test_a_seed_that_cannot_be_used_or_stored_is_refused(seed):
    with pytest.raises(InvalidInputError, match="seed"):
        train(sample_bugs(), seed=seed)


@pytest.mark.parametrize("policy", LEARNERS)
def test_progress_only_rises_and_ends_at_one(policy):
    shares = []
    train(sample_bugs()[:150], policy, progress=lambda stage, share: shares.append(share))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)


def test_a_stored_model_sorts_bugs_and_is_drawn_without_the_training_libraries(tmp_path):
    path = tmp_path / "model.zip"
    path.write_bytes(write_bundle(sample_model("adp-sweep")))
    code = (
        "import sys, datetime, pathlib\n"
        "from app.evaluation.charts import heat_map\n"
        "from app.learning.bundle import read_bundle\n"
        "from app.sample import generate\n"
        "model = read_bundle(pathlib.Path(sys.argv[1]).read_bytes())\n"
        "model.paper.topics.classify(generate(datetime.date(2024, 1, 1)).bugs[:5])\n"
        "heat_map(model.report)\n"
        "print(*sys.modules)"
    )
    assert not {"gensim", "scipy.stats"} & set(run_python(code, str(path)))
