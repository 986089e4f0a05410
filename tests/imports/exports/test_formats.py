import csv
import gzip
from datetime import UTC, datetime

import pytest

from app.domain import Bug
from app.settings.mapping import MappingSettings
from tests.histories import shared_file


def march(day, hour, minute=0):
    return datetime(2024, 3, day, hour, minute, tzinfo=UTC)


@pytest.mark.parametrize(
    ("name", "format_name", "ids"),
    [
        ("plain.csv", "CSV", ["101", "102", "103"]),
        ("plain.jsonl", "JSON Lines", ["101", "102", "103"]),
        ("jira.csv", "Jira CSV", ["TILL-1", "TILL-2", "TILL-3"]),
        ("jira.xml", "Jira XML", ["TILL-2"]),
        ("bugzilla.csv", "Bugzilla CSV", ["101", "102"]),
        ("bugzilla.xml", "Bugzilla XML", ["101", "102"]),
        ("gitlab.csv", "GitLab CSV", ["1", "2"]),
        ("github.json", "GitHub JSON", ["1", "3"]),
        ("gh.json", "GitHub CLI JSON", ["1", "3"]),
    ],
)
def test_each_format_is_known_by_its_content_however_it_was_saved(
    read, sample, name, format_name, ids
):
    text = sample(name)
    clean = read(text)
    assert (clean.file.format, clean.ids, clean.rejected) == (format_name, ids, {})
    assert clean.file.share_read == 1
    for content in (
        gzip.compress(text.encode()),
        gzip.compress(text.encode("utf-16")),
        text.encode("utf-8-sig"),
        text.encode("utf-16-be"),
        text.encode("utf-32"),
        text.encode("cp1252"),
        text.replace("\n", "\r\n"),
        text.replace("é", "e\u0301").replace("Café ", "Café\xa0"),
        f"\n\n{text}\n\n",
    ):
        assert read(content).rows == clean.rows


def test_the_plain_csv_gives_every_field(read, sample):
    fixed, waiting, _ = read(sample("plain.csv")).bugs
    assert fixed == Bug(
        id="101",
        title="Café menu hides the price",
        description='Open the menu.\nIt says "€0", then closes.',
        components=("Menu", "Prices"),
        priority="P1",
        severity="major",
        status="RESOLVED",
        resolution="FIXED",
        assignee="zoé",
        created_at=march(4, 9, 15),
        assigned_at=march(5, 10),
        resolved_at=march(14, 16, 30),
    )
    assert (waiting.is_open, waiting.assignee, waiting.depends_on) == (True, None, ("101", "99"))


def test_json_lines_give_the_same_bugs_as_the_csv(read, sample):
    assert read(sample("plain.jsonl")).rows == read(sample("plain.csv")).rows


def test_jira_csv_keeps_every_value_of_a_repeated_column(read, sample):
    fixed = read(sample("jira.csv")).bugs[0]
    assert (fixed.components, fixed.labels) == (("Menu", "Prices"), ("regression", "tablet"))
    assert (fixed.assignee, fixed.type, fixed.resolved_at) == ("Zoé Roy", "Bug", march(14, 16, 30))


def test_jira_csv_finds_a_blocker_at_either_end_of_the_link(read, sample):
    blockers = [bug.depends_on for bug in read(sample("jira.csv")).bugs]
    assert blockers == [(), ("TILL-3", "TILL-1"), ()]


def test_a_jira_status_of_any_name_is_closed_if_its_category_is_done(read, sample):
    shipped = read(sample("jira.csv")).bugs[2]
    assert shipped.is_fixed
    assert shipped.resolved_at == datetime(2024, 4, 9, 11, tzinfo=UTC)


def test_a_jira_issue_that_was_cancelled_is_not_a_fix(read, sample):
    cancelled = read(sample("jira.csv").replace("Shipped", "Cancelled")).bugs[2]
    assert (cancelled.is_open, cancelled.is_fixed) == (False, False)


@pytest.mark.parametrize(("name", "field"), [("jira.csv", "Team"), ("bugzilla.xml", "cf_team")])
def test_a_custom_field_can_be_the_component(read, sample, name, field):
    mapping = MappingSettings(fields={"component": field})
    assert read(sample(name), mapping=mapping).bugs[0].components == ("Front",)


def test_jira_xml_gives_logins_plain_text_and_blockers(read, sample):
    assert read(sample("jira.xml")).bugs == [
        Bug(
            id="TILL-2",
            title="Receipt prints twice",
            description="Pay & wait.\nTwo come out.",
            components=("Printing",),
            status="Open",
            type="Bug",
            reporter="ana",
            created_at=march(15, 14, 5),
            depends_on=("TILL-1",),
            url="https://jira.example.com/browse/TILL-2",
        )
    ]


def test_bugzilla_csv_loses_its_padding_and_its_dashes(read, sample):
    wish = read(sample("bugzilla.csv")).bugs[1]
    assert (wish.title, wish.resolution, wish.priority) == ("--copies is ignored", "", "")
    assert (wish.is_open, wish.type) == (True, "enhancement")


@pytest.mark.parametrize("name", ["bugzilla.csv", "bugzilla.xml"])
def test_the_last_change_stands_in_for_a_missing_time_of_resolution(read, sample, name):
    reading = read(sample(name))
    assert [bug.resolved_at for bug in reading.bugs] == [march(14, 16, 30), None]
    assert "last change stands in" in reading.notes


def test_bugzilla_xml_takes_the_first_comment_as_the_description(read, sample):
    bug = read(sample("bugzilla.xml")).bugs[0]
    assert (bug.description, bug.type) == ("Open the menu & look.", "bug")
    assert (bug.depends_on, bug.assignee) == (("98", "99"), "zoe@example.com")
    assert bug.url == "https://bugs.example.com/show_bug.cgi?id=101"


def test_gitlab_csv_is_in_utc_and_is_mapped_from_its_labels(read, sample):
    bug = read(sample("gitlab.csv"), timezone="Asia/Tokyo").bugs[0]
    assert (bug.created_at, bug.assignee, bug.reporter) == (march(4, 9, 15), "zoe", "ana")
    assert (bug.type, bug.components, bug.severity) == ("bug", ("menu",), "s2")


def test_a_reopened_issue_is_open_though_it_keeps_its_closing_time(read, sample):
    assert read(sample("gitlab.csv")).bugs[1].is_open


def test_githubs_api_and_its_command_give_the_same_bugs(read, sample):
    reading = read(sample("github.json"))
    assert reading.rows == read(sample("gh.json")).rows
    fixed, waiting = reading.bugs
    assert (fixed.is_fixed, fixed.assignee, fixed.components) == (True, "zoe", ("menu",))
    assert waiting.is_open
    assert "Pull requests were left out: 1." in reading.notes


def test_a_file_speaks_only_for_the_fields_that_it_carries(read, sample):
    assert "description" not in read(sample("bugzilla.csv")).file.fields
    assert read(sample("gh.json")).file.fields.isdisjoint({"assigned_at", "depends_on"})
    reading = read("id,title,created,owner\n1,Crash,2024-03-04,ana\n")
    assert reading.file.fields == {"id", "title", "created_at", "assignee"}
    assert "does not say which bugs are closed" in reading.notes


@pytest.mark.parametrize(
    ("name", "format_name", "count"),
    [
        ("exports/jira_cloud.csv", "Jira CSV", 14),
        ("exports/bugzilla_buglist.csv", "Bugzilla CSV", 4),
        ("exports/bugzilla_show_bug.xml", "Bugzilla XML", 1),
        ("trackers/rest/github/issues_page_with_prs.json", "GitHub JSON", 8),
        ("trackers/rest/gitlab/issues_page.json", "GitLab JSON", 8),
    ],
)
def test_recorded_exports_are_read_whole(read, name, format_name, count):
    reading = read(shared_file(name).read_bytes())
    assert (reading.file.format, len(reading.bugs), reading.rejected) == (format_name, count, {})


def test_a_real_history_is_read_as_the_standard_parser_reads_it(read):
    path = shared_file("data/eclipse_cdt.csv.gz")
    with gzip.open(path, "rt", encoding="utf-8", newline="") as file:
        expected = [
            (row["id"], row["title"], row["assignee"], datetime.fromisoformat(row["created_at"]))
            for row in csv.DictReader(file)
        ]
    bugs = read(path.read_bytes()).rows
    assert [(bug.id, bug.title, bug.assignee or "", bug.created_at) for bug in bugs] == expected


def test_a_duplicate_names_its_originals(read):
    reading = read(
        "id,title,created_at,duplicate_of\n3,Crash,2024-03-04,1 2.0\n4,Hang,2024-03-04,\n"
    )
    assert [bug.duplicate_of for bug in reading.bugs] == [("1", "2"), ()]
    assert "duplicate_of" in reading.file.fields
