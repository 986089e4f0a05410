"""What Today offers beside assigning: waits, snoozes, duplicates, components and rules."""

from datetime import timedelta

import pytest

from app.schemas.bugs import BugChange
from app.schemas.developers import AbsenceRequest, DeveloperChange
from app.services.bugs import single_bugs
from app.services.plans import daily_plan
from app.services.projects import administration
from app.services.team import absences, developers
from tests.web.reader import HOME, reader_as
from tests.world import NOW, PROJECT, TITLES, TODAY, by_bug, report

REPEATED = {"title": TITLES["editor"], "description": "Select two lines, copy, paste below them."}


def sections(page):
    return {
        each.attributes["aria-labelledby"]: [a.attributes["data-row"] for a in each.all("article")]
        for each in page.root.all("section")
    }


def advice(context):
    return by_bug(daily_plan.get_plan(context, PROJECT))


def rules(context):
    found = administration.get_project(context, PROJECT).planning.rules
    return [rule.model_dump(mode="json", exclude_defaults=True) for rule in found]


@pytest.fixture
def repeated(context, planned):
    """E-twin is a stranger's copy of E-new."""
    report(context, "E-new", **REPEATED, created_at=NOW - timedelta(hours=1))
    report(context, "E-twin", **REPEATED, reporter="a-stranger")
    daily_plan.make_plan(context, PROJECT)


def test_waits_are_grouped_by_cause_and_counted_together(context, repeated, reader):
    report(context, "Q-1", labels=["needinfo"])
    report(context, "P-1", pull_request="https://tracker.example/pull/1")
    reader.open(HOME)
    reader.press("Plan again")
    page = reader.press("Snooze a week N-new")
    waits = {
        "possible_duplicate": ["E-twin"],
        "needs_info": ["Q-1"],
        "under_way": ["P-1"],
        "snoozed": ["N-new"],
    }
    assert sections(page) == {"assign": ["E-new"], **waits}
    assert sections(reader.open(page.link("4 Waiting"))) == waits


def test_a_snooze_and_a_waking_can_each_be_undone(context, planned, reader):
    until = TODAY + timedelta(days=20)
    reader.open(HOME)
    assert "until Sun 22 Mar" in reader.press("Snooze E-new until", until=str(until)).message
    assert "Accept E-new" in reader.press("Wake E-new").buttons
    reader.press("Undo")
    assert advice(context)["E-new"].until == until
    assert "Accept E-new" in reader.press("Undo").buttons


def test_a_duplicate_is_confirmed_or_dismissed_and_either_is_undone(context, repeated, reader):
    reader.open(HOME)
    assert "Repeats E-new" in reader.press("Confirm E-twin").rows["E-twin"]
    assert "E-twin" not in advice(context)
    assert sections(reader.press("Undo"))["possible_duplicate"] == ["E-twin"]
    assert "possible_duplicate" not in sections(reader.press("Dismiss E-twin"))
    assert "E-twin" in advice(context)


def test_a_bugs_page_has_its_text_its_like_and_a_component_to_set(context, planned, reader):
    report(context, "E-new", description="It jumps to <b>line 1</b>.")
    single_bugs.put_bug(context, PROJECT, "X-1", BugChange(title="Socket timeout behind a proxy"))

    page = reader.open(reader.open(HOME).link(TITLES["editor"]))
    assert "It jumps to <b>line 1</b>." in page.text
    assert page.text.count(TITLES["editor"]) == 6

    assert "Suggested component network" in reader.open(f"{HOME}/bug?id=X-1").text
    reader.press("Set it")
    assert single_bugs.get_bug(context, PROJECT, "X-1").component == "network"
    reader.press("Undo")
    assert single_bugs.get_bug(context, PROJECT, "X-1").component == ""


def test_a_viewer_reads_neither_a_restricted_bug_nor_anyones_leave(context, planned):
    secret = {"title": "Editor leaks hunter2", "description": "hunter2", "labels": ["hunter2"]}
    report(context, "E-secret", **secret, restricted=True)
    leave = AbsenceRequest(start=TODAY, end=TODAY + timedelta(days=1))
    absences.add_absence(context, PROJECT, "ana", leave)
    daily_plan.make_plan(context, PROJECT)
    viewer = reader_as(context, "viewer")
    for path in ("", "/bug?id=E-secret", "/bug?id=E-new", "/plan.csv"):
        text = viewer.client.get(HOME + path).text
        assert not [word for word in ("hunter2", "4 Mar", "03-04", " away") if word in text], path


def test_only_confident_assignments_are_accepted_and_all_are_undone(context, planned, reader):
    developers.put_developer(context, PROJECT, "zoe", DeveloperChange(components=["docs"]))
    single_bugs.put_bug(context, PROJECT, "D-1", BugChange(title="A", component="docs"))
    reader.open(HOME)
    reader.press("Plan again")
    assert "Assigned 2 bugs" in reader.press("Accept 2 confident").message
    assert [b for b, each in advice(context).items() if each.status == "pending"] == ["D-1"]

    undo = reader.page.root.all(id="toasts")[0].all("form")[0]
    fields = {each.attributes["name"]: each.attributes["value"] for each in undo.all("input")}
    assert "Took back 2 answers" in reader.client.post(undo.attributes["action"], data=fields).text
    assert {each.status for each in advice(context).values()} == {"pending"}


def test_a_rule_is_added_changed_and_removed_and_the_plan_follows(context, planned, reader):
    reader.open(f"{HOME}/rules")
    page = reader.press("Add the rule", component="Editor", only="Zoe Quinn, ben,")
    assert rules(context) == [{"when": {"component": "Editor"}, "only": ["Zoe Quinn", "ben"]}]
    assert "Not on the roster: Zoe Quinn." in page.text
    assert advice(context)["E-new"].reason.startswith("Rule 1")

    reader.press("Save the rule", only="", never="ben")
    assert rules(context) == [{"when": {"component": "Editor"}, "never": ["ben"]}]
    reader.press("Remove the rule")
    assert rules(context) == []
    assert "name a component, a label or a text" in reader.press("Add the rule", only="ana").text


def test_a_stale_page_cannot_remove_another_rule(context, planned, reader):
    first, second = ({"when": {"label": name}, "only": ["ana"]} for name in "ab")
    administration.put_project(context, PROJECT, {"planning": {"rules": [first, second]}})
    reader.open(f"{HOME}/rules")
    administration.put_project(context, PROJECT, {"planning": {"rules": [second]}})
    assert reader.press("Remove the rule").status == 409
    assert rules(context) == [second]


def test_the_team_says_which_labels_wait_for_the_reporter(context, planned, reader):
    report(context, "E-new", labels=["Rückfrage"])
    reader.open(f"{HOME}/rules")
    reader.press("Save the labels", labels="rückfrage\r\nneedinfo")
    assert advice(context)["E-new"].cause == "needs_info"
