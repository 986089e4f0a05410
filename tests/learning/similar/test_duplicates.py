from dataclasses import replace
from datetime import timedelta

import pytest

from app.domain import Bug
from app.learning.similar.duplicates import possible_duplicates
from tests.world import NOW

ORIGINAL = Bug(
    id="1",
    title="Checkout total ignores a gift voucher on iOS 17",
    description="Add two shirts, enter the code and open the basket.",
    components=("Checkout",),
    reporter="zoe",
    created_at=NOW - timedelta(days=3),
)
COPY = replace(
    ORIGINAL,
    id="2",
    title="The checkout total ignored gift vouchers (iOS 17)",
    created_at=NOW - timedelta(days=1),
)


def fixed(days_ago, reporter="ZOE"):
    when = NOW - timedelta(days=days_ago)
    return replace(ORIGINAL, id="0", reporter=reporter, resolved_at=when, resolution="fixed")


def test_every_copy_names_the_first_report():
    third = replace(COPY, id="3", reporter="max")
    assert possible_duplicates([third, COPY, ORIGINAL], [], NOW) == {"2": "1", "3": "1"}


@pytest.mark.parametrize(
    "difference",
    [
        {"title": "Checkout total ignores a gift voucher on Android 17"},
        {"title": "Checkout total ignores a gift voucher on iOS 18"},
        {"description": "Only after the session expires, with a stored card and express delivery."},
        {"components": ("Payments",)},
        {"restricted": True},
    ],
    ids=str,
)
def test_a_report_that_differs_in_what_matters_is_not_held(difference):
    assert possible_duplicates([ORIGINAL, replace(COPY, **difference)], [], NOW) == {}
    assert possible_duplicates([replace(ORIGINAL, **difference), COPY], [], NOW) == {}


def test_short_reports_are_alike_by_chance():
    pair = [replace(bug, title="Checkout crashes", description="") for bug in (ORIGINAL, COPY)]
    assert possible_duplicates(pair, [], NOW) == {}


def test_a_reporter_whose_reports_get_fixed_copies_them_on_purpose():
    assert possible_duplicates([ORIGINAL, COPY], [fixed(30)], NOW) == {}
    of_no_account = [fixed(200), fixed(30, "max"), replace(fixed(30), resolution="invalid")]
    assert possible_duplicates([ORIGINAL, COPY], of_no_account, NOW) == {"2": "1"}


def test_a_fix_after_the_morning_is_unknown():
    assert possible_duplicates([ORIGINAL, COPY], [fixed(0), fixed(-5)], NOW) == {"2": "1"}
