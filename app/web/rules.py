"""The team's routing rules, and the labels which mean that a bug waits for its reporter."""

from typing import Any

from fastapi import APIRouter, Response

from app.api.dependencies import Number
from app.errors import ConflictError
from app.schemas.base import validated
from app.services.plans import replanning
from app.services.projects import administration
from app.services.team import developers
from app.settings.rules import Condition, Rule
from app.web.forms import Form
from app.web.visitors import AsAdmin, AsViewer, Posted, ProjectVisitor

router = APIRouter(prefix="/projects/{project}/rules")

_EFFECTS = ("only", "prefer", "never")
_EVERYONE = 1_000_000


@router.get("")
def rules_page(visitor: AsViewer) -> Response:
    team = developers.list_developers(visitor.context, visitor.name, _EVERYONE, 0).items
    roster = [person for person in team if person.workload]
    known = {name.casefold() for person in roster for name in (person.login, *person.aliases)}
    return visitor.page(
        "rules.html",
        roster=[person.login for person in roster],
        components=sorted({name for p in roster if p.workload for name in p.workload.strengths}),
        rules=[
            (
                rule,
                [n for n in (*rule.only, *rule.prefer, *rule.never) if n.casefold() not in known],
            )
            for rule in visitor.project.settings.planning.rules
        ],
    )


@router.post("")
def add_rule(visitor: AsAdmin, form: Posted) -> Response:
    rules = [*visitor.project.settings.planning.rules, _rule(form)]
    return _saved(visitor, f"Added rule {len(rules)}.", rules=_plain(rules))


@router.post("/labels")
def save_labels(visitor: AsAdmin, form: Posted) -> Response:
    return _saved(visitor, "Saved the labels.", needs_info_labels=form.lines("labels"))


@router.post("/{number}")
def save_rule(visitor: AsAdmin, number: Number, form: Posted) -> Response:
    rules = _as_seen(visitor, number, form)
    rules[number - 1] = _rule(form)
    return _saved(visitor, f"Saved rule {number}.", rules=_plain(rules))


@router.post("/{number}/delete")
def delete_rule(visitor: AsAdmin, number: Number, form: Posted) -> Response:
    rules = _as_seen(visitor, number, form)
    del rules[number - 1]
    return _saved(visitor, "Removed the rule.", rules=_plain(rules))


def _rule(form: Form) -> Rule:
    """Names are parted by commas, because a tracker's may hold spaces."""
    when = form.filled(*Condition.model_fields)
    people = {key: list(filter(str.strip, form.text(key).split(","))) for key in _EFFECTS}
    return validated(Rule, {"when": when, **people})


def _as_seen(visitor: ProjectVisitor, number: int, form: Form) -> list[Rule]:
    """The rules, if that number still means the rule that the form showed."""
    rules = list(visitor.project.settings.planning.rules)
    if number > len(rules) or rules[number - 1].model_dump_json() != form.text("was"):
        raise ConflictError("The rules have changed since this page was loaded.", "Reload it.")
    return rules


def _plain(rules: list[Rule]) -> list[dict[str, Any]]:
    return [rule.model_dump(mode="json", exclude_defaults=True) for rule in rules]


def _saved(visitor: ProjectVisitor, message: str, **planning: object) -> Response:
    administration.put_project(visitor.context, visitor.name, {"planning": planning})
    replanning.catch_up(visitor.context, visitor.name)
    return visitor.redirect(visitor.url("/rules"), message)
