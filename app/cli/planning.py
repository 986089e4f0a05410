from datetime import date
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from app.cli.options import Json, Project, day_option, operator

if TYPE_CHECKING:
    from app.schemas.plans import RecommendationDocument

commands = typer.Typer()

_Id: TypeAlias = Annotated[
    int, typer.Argument(min=1, max=2**53, metavar="ID", help="The number in the plan's # column.")
]


@commands.command()
def plan(
    project: Project,
    day: Annotated[
        date | None, day_option("--date", "Preview another day's plan, without storing it.")
    ] = None,
    json: Json = False,
) -> None:
    """Make today's plan, and print it."""
    from app.cli import output, plan_view
    from app.services.plans import daily_plan
    from app.services.projects import administration

    context = operator()
    if day in (None, administration.get_project(context, project).today):
        document = daily_plan.make_plan(context, project)
    else:
        document = daily_plan.preview_plan(context, project, day)
    if json:
        output.show_json(document)
    else:
        plan_view.show_plan(document)


@commands.command()
def accept(
    recommendation: _Id,
    project: Project,
    developer: Annotated[str | None, typer.Option(help="Give it to this person instead.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Even if they are full or away.")] = False,
    json: Json = False,
) -> None:
    """Assign a bug as today's plan recommends."""
    from app.schemas.base import validated
    from app.schemas.plans import AcceptRequest
    from app.services.plans import feedback

    request = validated(AcceptRequest, {"developer": developer, "force": force})
    answer = feedback.accept(operator(), project, recommendation, request)
    _show(answer, f"{answer.bug_id} is now with {answer.assigned_to}.", json=json)


@commands.command()
def decline(recommendation: _Id, project: Project, json: Json = False) -> None:
    """Never offer this bug to this developer again."""
    from app.services.plans import feedback

    answer = feedback.decline(operator(), project, recommendation)
    _show(answer, f"The next plan will offer {answer.bug_id} to someone else.", json=json)


@commands.command()
def suggest(
    title: Annotated[str, typer.Argument(help="The bug's title.")],
    project: Project,
    description: Annotated[str, typer.Option(help="The bug's description.")] = "",
    component: Annotated[str, typer.Option(help="Several are joined by `;`.")] = "",
    json: Json = False,
) -> None:
    """Rank people for one bug now."""
    from app.cli import output, plan_view
    from app.schemas.base import validated
    from app.schemas.plans import SuggestionRequest
    from app.services.plans.suggestions import suggest_people

    bug = {"title": title, "description": description, "component": component}
    document = suggest_people(operator(), project, validated(SuggestionRequest, bug))
    if json:
        output.show_json(document)
    else:
        plan_view.show_suggestions(document)


def _show(answer: "RecommendationDocument", sentence: str, *, json: bool) -> None:
    from app.cli import output

    if json:
        output.show_json(answer)
    else:
        output.say(sentence)
