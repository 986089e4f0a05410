from datetime import timedelta

import pytest

from app.schemas.developers import DeveloperChange
from app.services.plans import daily_plan
from app.services.team import developers
from tests.web.reader import HOME, reader_as
from tests.world import PROJECT, TODAY, by_bug, report

ANA = f"{HOME}/developer?login=ana"
NEXT_MONTH = TODAY + timedelta(days=30)


def ana(context):
    return developers.get_developer(context, PROJECT, "ana")


def outcomes(plan):
    return {each.bug_id: (each.developer, each.waiting_for) for each in plan.recommendations}


def test_the_timeline_shows_who_holds_what_who_comes_free_and_who_is_away(context, planned, reader):
    report(context, "N-held", "network", assignee="ben", assigned_at=context.now())
    reader.open(ANA)
    reader.press("Add absence", start=TODAY + timedelta(days=2), end=TODAY + timedelta(days=4))
    page = reader.open(f"{HOME}/team")
    first, second = page.root.all("div", **{"class": "lane"})
    assert "E-new" in first.text and "recommended today" in first.text
    assert "Away Wed 4 Mar to Fri 6 Mar" in first.text
    days = [
        each.attributes["class"].split()[0] for each in first.all(**{"class": "calendar"})[0].all()
    ]
    assert days[:6] == ["work", "work", "away", "away", "away", "work"]
    assert "N-held" in second.text and "Full, free Wed 4 Mar" in second.text


def test_a_persons_page_has_their_bugs_and_strengths(context, planned, reader):
    report(context, "E-held", assignee="ana")
    page = reader.open(ANA)
    assert list(page.rows) == ["E-new"]
    assert "E-held" in page.text and "Fixes most in editor" in page.text


def test_an_absence_changes_the_plan_at_once_and_so_does_removing_it(context, planned, reader):
    reader.open(ANA)
    reader.press("Add absence", start=TODAY, end=NEXT_MONTH)
    assert by_bug(daily_plan.get_plan(context, PROJECT))["E-new"].developer != "ana"
    reader.press("Remove")
    assert ana(context).absences == []
    assert "ana" in outcomes(daily_plan.get_plan(context, PROJECT))["E-new"]


def test_the_profile_is_saved_and_an_untouched_week_stays_the_projects(context, planned, reader):
    reader.open(ANA)
    reader.press("Save profile", components="editor\r\n Fonts, Icons \r\n", aliases="ana@shop")
    saved = ana(context)
    assert (saved.components, saved.aliases) == (["editor", "Fonts, Icons"], ["ana@shop"])
    assert (saved.working_days, saved.slots, saved.active) == (None, 1, True)
    reader.press("Save profile", working_days=["mon", "thu"], active="")
    assert (ana(context).working_days, ana(context).active) == (["mon", "thu"], False)
    assert "Inactive" in reader.open(f"{HOME}/team").text


def test_slots_left_empty_are_learned(context, planned, reader):
    reader.open(ANA)
    reader.press("Save slots", slots="4")
    assert ana(context).slots == 4
    reader.press("Save slots", slots="")
    assert ana(context).slots is None


def test_two_accounts_merge_into_one_person(context, planned, reader):
    reader.open(ANA)
    reader.press("Merge", account="ben")
    assert ana(context).aliases == ["ben"]
    assert "1 on the roster" in reader.open(f"{HOME}/team").text


@pytest.mark.parametrize("login", ["Zoë O'Neil", "team/bot#1", ".."])
def test_any_login_can_be_added_and_has_a_page(planned, reader, login):
    reader.open(f"{HOME}/team")
    assert reader.press("Add", login=login).root.all("h1")[0].text == login


def test_a_calendar_adds_absences_and_names_the_events_that_it_could_not_place(
    context, planned, reader
):
    event = "BEGIN:VEVENT\nUID:{0}\nSUMMARY:{0} away\nDTSTART;VALUE=DATE:20260310\nEND:VEVENT\n"
    calendar = f"BEGIN:VCALENDAR\n{event.format('ana')}{event.format('zed')}END:VCALENDAR\n"
    reader.open(f"{HOME}/team")
    message = reader.press("Import", file=calendar.encode()).message
    assert "Added 1 absence" in message and "zed away" in message
    assert len(ana(context).absences) == 1


def test_a_developer_enters_only_their_own_absences(context, planned):
    reader = reader_as(context, "developer", "ana")
    assert "Add absence" not in reader.open(f"{HOME}/developer?login=ben").buttons
    assert "Save slots" not in reader.open(ANA).buttons
    reader.press("Add absence", start=TODAY)
    assert [(each.start, each.end) for each in ana(context).absences] == [(TODAY, TODAY)]


@pytest.mark.parametrize("change", [{"start": TODAY, "end": NEXT_MONTH}, {"slots": "0"}])
def test_what_if_stores_nothing_and_foretells_the_saved_plan(context, planned, reader, change):
    developers.put_developer(context, PROJECT, "ben", DeveloperChange(slots=3))
    before = daily_plan.make_plan(context, PROJECT)
    reader.open(f"{HOME}/what-if")
    page = reader.press("Show what changes", login="ana", **change)
    ((bug, now, would_be),) = [row.all("td") for row in page.root.all("tbody")[0].all("tr")]
    assert ("E-new" in bug.text, "ana" in now.text, "ben" in would_be.text) == (True,) * 3
    assert daily_plan.get_plan(context, PROJECT) == before
    assert (ana(context).absences, ana(context).slots) == ([], 1)
    reader.press("Save this change")
    assert by_bug(daily_plan.get_plan(context, PROJECT))["E-new"].developer == "ben"


def test_what_if_says_when_nothing_changes_and_keeps_a_mistake_in_the_form(planned, reader):
    reader.open(ANA)
    assert "would stay the same" in reader.press("What would change?", start=NEXT_MONTH).text
    page = reader.press("Show what changes", end=TODAY)
    assert "The absence ends before it starts." in page.text
    assert page.root.all("input", name="start", value=str(NEXT_MONTH))


def test_a_developer_cannot_save_slots_through_what_if(context, planned):
    reader = reader_as(context, "developer", "ana")
    assert "Save this change" not in reader.open(f"{HOME}/what-if?login=ana&slots=5").buttons
    reader.open(f"{HOME}/what-if?login=ana&start={TODAY}")
    page = reader.press("Save this change", slots="5")
    assert page.status == 403 and ana(context).absences == []
