import json
from datetime import UTC, datetime

import pytest

from app import limits
from app.errors import InvalidInputError, UnreadableFileError
from app.imports.exports import json_objects


def issue(number, **more):
    return json.dumps({"id": number, "title": "Crash ]}", "created_at": "2024-03-04"} | more)


ONE, TWO = issue(1), issue(2)


@pytest.mark.parametrize("chunk", [1, 7, 1 << 20])
@pytest.mark.parametrize(
    "text",
    [
        f"[{ONE}, {TWO}]",
        f"[{ONE}][{TWO}]",
        f"[[{ONE}], [], [{TWO}]]",
        f"{ONE}\n\n{TWO}",
        f"{ONE}{TWO}",
        f"[\n{ONE},\n{TWO},\n]",
        f"// March\n[{ONE}, /* next */ {TWO}]",
        f"```json\n[{ONE}, {TWO}]\n```",
        f'{{"title": "March", "total": 123456.5, "Issues": [{ONE}, {TWO}], "next": null}}',
        f'{{"bugs": [{ONE}]}}\n{{"bugs": [{TWO}]}}\n',
        f'{{"data": {{"repository": {{"issues": {{"nodes": [{ONE}, {TWO}]}}}}}}}}',
        f"[{issue(1, items=[{'id': 9}])}, {issue(2.0)}]",
    ],
)
def test_issues_are_found_in_any_wrapping_wherever_the_buffer_ends(read, monkeypatch, text, chunk):
    monkeypatch.setattr(json_objects, "_CHUNK", chunk)
    assert [(bug.id, bug.title) for bug in read(text).rows] == [(n, "Crash ]}") for n in "12"]


def test_a_key_that_only_a_late_issue_has_is_read(read):
    reading = read("\n".join([*map(issue, range(3000)), issue(3000, Assignee={"login": "ana"})]))
    assert reading.bugs[-1].assignee == "ana"
    assert "assignee" in reading.file.fields


def test_a_bad_entry_is_reported_with_its_line(read):
    reading = read(f"[\n{ONE},\n7,\n{issue(3, created_at='soon')},\n{TWO}\n]")
    assert reading.ids == ["1", "2"]
    assert "not a JSON object" in reading.rejected[3]
    assert "not a date" in reading.rejected[4]


@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_broken_line_of_json_lines_costs_only_itself(read, place):
    lines = [ONE, TWO]
    lines.insert(place, issue(3)[:20])
    reading = read("\n".join(lines))
    assert (reading.ids, list(reading.rejected)) == (["1", "2"], [place + 1])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"[\n{ONE},\n{TWO[:20]}", "cut short, on line 3"),
        (f"[\n{ONE},\n", "cut short"),
        (f'{{"issues": [{ONE}]', "cut short"),
        (f"[\n{ONE}\n{TWO}]", "not valid on line 3: a comma"),
        ("[{'id': 1, 'title': 'Crash'}]", "not valid on line 1: a name in double quotes"),
        ("[" * 500, "nested too deeply"),
        ('{"id": ' + "[" * 100_000, "nested too deeply"),
        ('{"id": ' + "1" * 5000 + "}", "too long"),
        ('{"message": "Bad credentials"}', "no key for id.*'message'"),
        ('[{"number": 1, "title": "Crash"}]', "no key for created_at.*gh issue list"),
        ('{"issues": [{"key": "A-1", "fields": {"summary": "Crash"}}]}', "no field 'created'"),
    ],
    ids=lambda value: value[:30],
)
def test_json_that_cannot_be_read_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(UnreadableFileError, match=cause):
        read(text)


def test_an_empty_list_is_an_export_of_nothing(read):
    reading = read("[]")
    assert (reading.rows, reading.notes) == ([], "No bug was read from the file.")


def test_the_limit_on_length_is_for_one_issue_and_not_for_the_list(read, monkeypatch):
    monkeypatch.setattr(json_objects, "_CHUNK", 50)
    monkeypatch.setattr(limits, "MAX_RECORD_LENGTH", 200)
    assert len(read(f'{{"issues": [{",".join(map(issue, range(50)))}]}}').bugs) == 50
    with pytest.raises(UnreadableFileError, match="longer than 200"):
        read(f"[{issue(1, body='a' * 1000)}]")


def test_other_keys_can_be_named_but_a_trackers_own_cannot(read, sample):
    assert read(issue(1, fixer="ana"), columns={"assignee": "fixer"}).bugs[0].assignee == "ana"
    with pytest.raises(InvalidInputError, match="--column does not apply"):
        read(sample("github.json"), columns={"assignee": "user"})


def test_a_file_that_only_resembles_githubs_keeps_its_own_fields(read):
    item = {"number": 1, "title": "Crash", "createdAt": "2024-03-04", "component": "Menu"}
    assert read(json.dumps(item)).bugs[0].components == ("Menu",)


def test_an_issue_closed_as_not_planned_is_not_a_fix(read, sample):
    bug = read(sample("gh.json").replace("COMPLETED", "NOT_PLANNED")).bugs[0]
    assert (bug.is_open, bug.is_fixed) == (False, False)


WHEN = "2024-03-04T09:00:00Z"


@pytest.mark.parametrize(
    ("name", "reply"),
    [
        ("Jira", {"issues": [{"key": "7", "fields": {"summary": "Crash", "created": WHEN}}]}),
        ("Bugzilla", {"bugs": [{"id": 7, "summary": "Crash", "creation_time": WHEN}]}),
        ("GitLab", [{"id": 90, "iid": 7, "project_id": 1, "title": "Crash", "created_at": WHEN}]),
    ],
)
def test_a_saved_reply_of_a_trackers_api_is_read(read, name, reply):
    reading = read(json.dumps(reply))
    (bug,) = reading.rows
    assert (reading.file.format, bug.id, bug.title) == (f"{name} JSON", "7", "Crash")
    assert bug.created_at == datetime(2024, 3, 4, 9, tzinfo=UTC)
    assert reading.file.fields == {"id", "title", "created_at"}


@pytest.mark.parametrize("state", ["CLOSED", "Closed.", "Done"])
def test_githubs_keys_may_come_with_another_word_for_closed(read, state):
    item = {"number": 1, "title": "Crash", "createdAt": WHEN, "closedAt": WHEN, "state": state}
    assert read(json.dumps(item)).bugs[0].is_fixed
