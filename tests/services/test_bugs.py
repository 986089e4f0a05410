import pytest

from tests.world import add_project, report


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.fixture(autouse=True)
def shop(context):
    add_project(context, trained=False)


@pytest.mark.parametrize("resolution", ["---", "Unresolved"])
def test_a_trackers_word_for_no_resolution_leaves_a_bug_open(context, resolution):
    assert report(context, "1", resolution=resolution).is_open


@pytest.mark.parametrize("blockers", ["7 8", "7, 8", "7;8", [7, 8], ["7", "8"]])
def test_blockers_are_read_as_trackers_write_them(context, blockers):
    assert report(context, "1", depends_on=blockers).depends_on == ["7", "8"]


def test_a_priority_may_be_a_number(context):
    assert report(context, "1", priority=1).priority == "1"
