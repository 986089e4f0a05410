from datetime import UTC, datetime

import pytest

from app.errors import InvalidInputError, UnreadableFileError


def table(*times):
    return "id|title|created\n" + "".join(f"{n}|Crash|{t}\n" for n, t in enumerate(times))


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-03-14T16:30:00Z",
        "2024-03-14T08:30:00.000-0800",
        "2024-03-14 17:30:00 +0100",
        "2024-03-14 16:30:00 UTC",
        "2024-03-14 09:30 PDT",
        "2024/03/14 16:30",
        "14/Mar/24 4:30 PM",
        "14/Mär/24 16:30",
        "14 mars 2024 16:30",
        "March 14th, 2024 at 4:30 p.m.",
        "Thu, 14 Mar 2024 16:30:00 GMT",
        "Thu Mar 14 16:30:00 UTC 2024",
        "14/03/2024 16:30",
        "3/14/24 4:30:00 PM",
        "14.03.2024 16.30",
        "2024年3月14日 16:30",
        "20240314T163000Z",
        "20240314 16:30:00",
        "45365.6875",
        "1710433800",
        "1710433800000",
    ],
)
def test_every_spelling_gives_the_same_moment(read, spelling):
    assert [bug.created_at for bug in read(table(spelling)).rows] == [utc(2024, 3, 14, 16, 30)]


def test_twelve_oclock_is_midnight_in_the_morning_and_noon_after(read):
    bugs = read(table("14/Mar/24 12:10 AM", "14/Mar/24 12:10 PM")).bugs
    assert [bug.created_at.hour for bug in bugs] == [0, 12]


@pytest.mark.parametrize(("later", "month"), [("13/04/2024", 4), ("04/13/2024", 3)])
def test_one_clear_date_anywhere_settles_the_order_of_the_whole_file(read, later, month):
    reading = read(table(*["03/04/2024"] * 300, later))
    assert {bug.created_at.month for bug in reading.bugs[:300]} == {month}
    assert len(reading.bugs) == 301


def test_an_ambiguous_order_is_refused_until_the_option_settles_it(read):
    text = table("05/05/2024", "03/04/2024")
    with pytest.raises(UnreadableFileError, match=r"ambiguous in '03/04/2024' on line 3.*--date-o"):
        read(text)
    assert read(text, date_order="dmy").bugs[1].created_at == utc(2024, 4, 3)
    assert read(text, date_order="mdy").bugs[1].created_at == utc(2024, 3, 4)


def test_a_file_with_both_orders_is_refused(read):
    with pytest.raises(UnreadableFileError, match=r"line 2.*line 3.*--date-order"):
        read(table("13/04/2024", "04/13/2024"))


def test_a_date_that_contradicts_the_option_is_rejected(read):
    assert "--date-order mdy" in read(table("13/04/2024"), date_order="mdy").rejected[2]


def test_dotted_dates_are_day_first_and_the_user_is_told(read):
    reading = read(table("03.04.2024"))
    assert reading.bugs[0].created_at == utc(2024, 4, 3)
    assert "day first" in reading.notes


def test_only_times_with_no_zone_take_the_given_one(read):
    times = table("2024-01-10 12:00", "2024-07-10 12:00", "2024-07-10T12:00Z")
    reading = read(times, timezone="Europe/Paris")
    assert [bug.created_at.hour for bug in reading.bugs] == [11, 10, 12]
    assert "read as Europe/Paris" in reading.notes


def test_the_given_zone_settles_an_abbreviation(read):
    text = table("2024-01-10 12:00 IST")
    assert "--timezone" in read(text).rejected[2]
    assert read(text, timezone="Asia/Kolkata").bugs[0].created_at == utc(2024, 1, 10, 6, 30)


@pytest.mark.parametrize("zone", ["Mars/Olympus", "", "Europe"])
def test_an_unknown_zone_is_refused(read, zone):
    with pytest.raises(InvalidInputError, match="not a time zone"):
        read(table("2024-01-10"), timezone=zone)


@pytest.mark.parametrize("text", ["2024", "March 2024", "12:30", "2024-13-01", "32/13/2024", "7"])
def test_what_is_not_a_whole_date_is_never_completed(read, text):
    assert "is not a date" in read(table(text)).rejected[2]
