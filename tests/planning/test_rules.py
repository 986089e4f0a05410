import pytest
from pydantic import ValidationError

from app.planning.roster import Roster
from app.planning.suggestions import suggest
from app.settings.rules import Condition
from tests.planning.teams import assignments, away, bug, by_bug, model, morning, plan, settings

POLICIES = pytest.mark.parametrize("policy", ["adp-fit", "myopic", None])


def ruled(*effects):
    return settings(rules=[{"when": {"component": "Parser"}, **each} for each in effects])


@POLICIES
@pytest.mark.parametrize(
    "effect", [{"only": ["CY"]}, {"prefer": ["cy"]}, {"never": ["ana", "ben"]}], ids=str
)
def test_a_rule_takes_a_bug_from_its_usual_fixer_and_says_so(policy, effect):
    made = by_bug(plan([bug("1")], policy, ruled(effect), standing={"1": "ana"}))["1"]
    assert made.developer == "cy"
    assert made.reason.startswith('Rule 1 (component "Parser": ')
    assert "fits better" not in made.reason


def test_other_bugs_are_left_alone():
    made = by_bug(plan([bug("1", "editor")], rules=ruled({"only": ["cy"]})))["1"]
    assert (made.developer, "Rule" in made.reason) == ("ben", False)


def test_a_bug_waits_for_the_only_one_but_not_for_the_preferred_one():
    absent = [away("cy", last=3)]
    bound = by_bug(plan([bug("1")], rules=ruled({"only": ["cy"]}), developers=absent))["1"]
    assert (bound.waiting_for, bound.alternatives) == ("cy", ())

    free = by_bug(plan([bug("1")], rules=ruled({"prefer": ["cy"]}), developers=absent))["1"]
    assert free.developer == "ana"
    assert "nobody preferred can take it today" in free.reason


def test_never_and_a_decline_both_beat_prefer():
    both = ruled({"prefer": ["cy"]}, {"never": ["cy"]})
    assert assignments(plan([bug("1")], rules=both)) == {"1": "ana"}
    made = plan([bug("1")], rules=ruled({"prefer": ["cy"]}), declined=frozenset({("1", "cy")}))
    assert assignments(made) == {"1": "ana"}


@POLICIES
@pytest.mark.parametrize(
    ("effects", "words"),
    [
        ([{"only": ["zed"]}], "only zed) leaves nobody: zed is not on the roster."),
        ([{"only": ["ana"]}, {"never": ["ana"]}], "never ana) leave nobody."),
    ],
)
def test_rules_that_leave_nobody_say_so(policy, effects, words):
    made = by_bug(plan([bug("1")], policy, ruled(*effects)))["1"]
    assert made.action == "no_candidate"
    assert words in made.reason


def test_suggestions_follow_the_rules():
    rules = ruled({"never": ["ana"]}, {"prefer": ["cy"]})
    ranked = suggest(bug("1"), Roster.of(morning([]), model(), rules))
    assert [each.developer for each in ranked] == ["cy", "ben"]
    assert "rule 2" in ranked[0].reason


@pytest.mark.parametrize(
    ("when", "holds"),
    [
        ({"text": "credit  CARD"}, True),
        ({"text": "ui"}, False),
        ({"text": "c++"}, True),
        ({"text": "決済"}, True),
        ({"text": ".*"}, False),
        ({"text": "CAFÉ"}, True),
        ({"text": "caf"}, False),
        ({"text": "ñal"}, False),
        ({"label": "Security"}, True),
        ({"label": "security", "component": "editor"}, False),
    ],
    ids=str,
)
def test_a_condition_holds_when_all_its_parts_do(when, holds):
    text = {"title": "C++ build: café, señal", "description": "A credit\ncard: 決済できない"}
    assert Condition(**when).holds_for(bug("1", labels=("security",), **text)) == holds


@pytest.mark.parametrize("rule", [{"when": {}, "only": ["ana"]}, {"when": {"label": "x"}}])
def test_half_a_rule_is_refused(rule):
    with pytest.raises(ValidationError, match="name"):
        settings(rules=[rule])
