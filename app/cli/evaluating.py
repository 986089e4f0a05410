from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from app.cli.files import write_file
from app.cli.options import Json, Project, Seed, day_option, operator

commands = typer.Typer()

_COLUMNS = {
    "cost": ("Cost>", "{:.2f}"),
    "fixing_days": ("Fixing days>", "{:.2f}"),
    "waiting_days": ("Waiting days>", "{:.2f}"),
    "late_share": ("Late>", "{:.1%}"),
    "unassigned": ("Unassigned>", "{:,.0f}"),
    "same_as_fixer": ("Real fixer>", "{:.1%}"),
    "busiest_share": ("Busiest>", "{:.1%}"),
    "top1": ("Top 1>", "{:.0%}"),
    "top3": ("Top 3>", "{:.0%}"),
    "top5": ("Top 5>", "{:.0%}"),
}


@commands.command()
def evaluate(
    project: Project,
    start: Annotated[date, day_option("--from", "The first day replayed.")],
    end: Annotated[date, day_option("--to", "The day after the last one.")],
    protocol: Annotated[
        Literal["live", "paper"], typer.Option(help="As the service plans, or as the paper does.")
    ] = "live",
    seed: Seed = 0,
    html: Annotated[Path | None, typer.Option(help="Also write a report to this file.")] = None,
    json: Json = False,
) -> None:
    """Replay the project's history, and compare the policies on it."""
    from app.cli import output
    from app.schemas.base import validated
    from app.schemas.jobs import EvaluationRequest
    from app.services.models import evaluating

    request = validated(
        EvaluationRequest, {"from": start, "to": end, "protocol": protocol, "seed": seed}
    )
    with output.progress_bar() as progress:
        evaluation = evaluating.evaluate(operator(), project, request, progress)
    if json:
        output.show_json(evaluation)
    else:
        output.say(f"{evaluation['bugs']:,} bugs of {project}, from {start} to {end}", "bold")
        _show(evaluation)
    if html:
        from app.evaluation.report import render_report

        write_file(html, render_report(evaluation, project).encode())
        output.warn(f"Wrote the report to {html}.")


def _show(evaluation: dict[str, Any]) -> None:
    from app.cli.output import say, show_table

    policies = evaluation["policies"]
    keys = [key for key in _COLUMNS if all(row.get(key) is not None for row in policies.values())]
    show_table(
        ["Policy", *(_COLUMNS[key][0] for key in keys)],
        (
            [name, *(_COLUMNS[key][1].format(row[key]) for key in keys)]
            for name, row in policies.items()
        ),
    )
    say()
    if ranking := evaluation.get("ranking"):
        say(
            f"The real fixer was ranked first for {ranking['top1']:.1%} of bugs, in the first "
            f"three for {ranking['top3']:.1%}, and in the first five for {ranking['top5']:.1%}."
        )
    if evaluation.get("hindsight_cost") is not None:
        say(f"With hindsight, no plan could cost less than {evaluation['hindsight_cost']:.2f}.")
    for note in evaluation["notes"]:
        say(note, "dim")
