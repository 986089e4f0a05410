"""Replaying a project's history under each policy."""

from typing import Any

from app.domain import Progress, no_progress
from app.evaluation.live import evaluate_live
from app.evaluation.paper import evaluate_paper
from app.schemas.jobs import EvaluationRequest
from app.services.context import Context, open_project
from app.services.team.members import read_history


def evaluate(
    context: Context, name: str, request: EvaluationRequest, progress: Progress = no_progress
) -> dict[str, Any]:
    with context.database.reading() as session:
        project = open_project(session, context, name, "triager")
        settings, history = project.settings, read_history(session, project)
    replay = evaluate_live if request.protocol == "live" else evaluate_paper
    return {"project": name} | replay(
        history,
        start=request.start,
        end=request.end,
        settings=settings,
        seed=request.seed,
        progress=progress,
    )
