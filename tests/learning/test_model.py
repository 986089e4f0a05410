import json
from dataclasses import replace

import pytest

from app.learning.archive import unpack
from app.learning.bundle import read_bundle, write_bundle
from app.learning.model import rename_developer
from tests.learning.projects import fix, sample_bugs, sample_model, train


def stored_text(model):
    return json.dumps(unpack(write_bundle(model))[0]).casefold()


@pytest.mark.parametrize("policy", ["adp-sweep", "adp-fit"])
def test_a_renamed_developer_is_nowhere_in_the_bundle_and_keeps_their_row(policy):
    model = sample_model(policy)
    renamed = read_bundle(write_bundle(rename_developer(model, "DEMO-Alder", "erased")))
    assert "demo-alder" in stored_text(model)
    assert "demo-alder" not in stored_text(renamed)
    assert renamed.fit.history.names.index("erased") == model.fit.history.names.index("demo-alder")
    if paper := renamed.paper:
        assert paper.developers.index("erased") == model.paper.developers.index("demo-alder")
        assert renamed.report["fixing_times"]["developers"] == list(paper.developers)


def test_a_login_that_became_a_topics_word_goes_too():
    bugs = [
        replace(bug, assignee="zorvath@example.org", title=f"@zorvath {bug.title}")
        if bug.assignee == "demo-rowan"
        else bug
        for bug in sample_bugs()
    ]
    model = train(bugs, "myopic")
    assert any("zorvath" in topic["words"] for topic in model.report["topics"])
    assert "zorvath" not in stored_text(rename_developer(model, "zorvath@example.org", "erased"))


def test_two_accounts_of_one_person_can_both_be_erased():
    model = train([fix(n, "ann" if n % 2 else "ann.b") for n in range(10)], "myopic")
    model = rename_developer(rename_developer(model, "ann", "erased"), "ann.b", "erased")
    assert read_bundle(write_bundle(model)).paper.developers == ("erased", "erased-2")


def test_renaming_a_stranger_changes_nothing():
    model = sample_model()
    assert write_bundle(rename_developer(model, "stranger", "erased")) == write_bundle(model)
