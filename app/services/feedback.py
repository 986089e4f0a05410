"""Answers to recommendations. The project's lock puts simultaneous answers in order."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from app.errors import ConflictError, NotAllowedError, NotFoundError
from app.schemas.plans import AcceptManyReport, AcceptRequest, RecommendationDocument, Refusal
from app.services import audit
from app.services.context import Context, open_project
from app.services.mornings import read_workloads
from app.services.plan_documents import recommendation
from app.services.team import Team, read_team, require_self_or_triager
from app.store import bugs, plans
from app.store.bugs import Acceptance, StoredBug
from app.store.database import Session
from app.store.tables.plans import DeclineRow, RecommendationRow
from app.store.tables.projects import ProjectRow

_PLAN_AGAIN = "Plan again to see where things stand."


def accept(
    context: Context, name: str, recommendation_id: int, request: AcceptRequest | None = None
) -> RecommendationDocument:
    """Give the bug to the recommended developer, or to another. Repeating it changes nothing."""
    request = request or AcceptRequest()
    with context.database.transaction() as session:
        project, team, row = _open(session, context, name, recommendation_id)
        if (request.developer or request.force) and not context.actor.may("triager", name):
            raise NotAllowedError("Only a triager can choose someone else, or force a bug on them.")
        named = request.developer or row.developer
        if named is None:
            raise ConflictError(
                f"The recommendation for {row.bug_id} names nobody.", "Say which developer."
            )
        login = team.people.login(named) or named
        if row.assigned_to != login:
            _require_unanswered(row)
            bug = _free_bug(session, project, team, row.bug_id)
            if not request.developer and plans.find_decline(session, project.id, row.bug_id, login):
                raise ConflictError(f"{row.bug_id} has since been declined for {login}.")
            _require_room(session, context, project, team, login, force=request.force)
            acceptance = Acceptance(login, context.now(), _expected_days(row.details, login))
            bugs.change(session, project.id, [replace(bug, acceptance=acceptance)])
            is_as_advised = login == team.people.login(row.developer)
            _answer(row, context, "accepted" if is_as_advised else "reassigned", login)
            audit.record(session, context, name, f"bug.{row.status}", row.bug_id, developer=login)
        return _document(session, project, team, row)


def accept_many(context: Context, name: str, ids: Iterable[int]) -> AcceptManyReport:
    """Accept each that can be accepted, and say why the others could not."""
    with context.database.reading() as session:
        open_project(session, context, name, "triager")
    report = AcceptManyReport(accepted=[], refused=[])
    for recommendation_id in dict.fromkeys(ids):
        try:
            report.accepted.append(accept(context, name, recommendation_id))
        except (ConflictError, NotFoundError) as error:
            report.refused.append(Refusal(id=recommendation_id, message=error.message))
    return report


def decline(context: Context, name: str, recommendation_id: int) -> RecommendationDocument:
    """Never offer this bug to this developer again. The next plan finds someone else."""
    with context.database.transaction() as session:
        project, team, row = _open(session, context, name, recommendation_id)
        login = _named(row)
        if login is None:
            raise ConflictError(f"The recommendation for {row.bug_id} names nobody to decline.")
        if row.status != "declined":
            _require_unanswered(row)
            pair = {"project_id": project.id, "bug_id": row.bug_id, "developer": login}
            session.merge(DeclineRow(**pair, declined_at=context.now()))
            _answer(row, context, "declined", None)
            audit.record(session, context, name, "bug.declined", row.bug_id, developer=login)
        return _document(session, project, team, row)


def undo(context: Context, name: str, recommendation_id: int) -> RecommendationDocument:
    """Take an answer back."""
    with context.database.transaction() as session:
        project, team, row = _open(session, context, name, recommendation_id)
        if row.status == "pending":
            raise ConflictError(f"The recommendation for {row.bug_id} has not been answered.")
        if row.assigned_to:
            require_self_or_triager(context, name, team, row.assigned_to)
            _release(session, project, team, row)
        elif declined := plans.find_decline(session, project.id, row.bug_id, _named(row) or ""):
            session.delete(declined)
        row.status, row.assigned_to, row.answered_at, row.answered_by = "pending", None, None, None
        audit.record(session, context, name, "bug.answer_undone", row.bug_id)
        document = _document(session, project, team, row)
        if row.position is None:
            # The plan has been made again since, on the strength of this answer.
            session.delete(row)
            project.plan_outdated = True
        return document


def _open(
    session: Session, context: Context, name: str, recommendation_id: int
) -> tuple[ProjectRow, Team, RecommendationRow]:
    project = open_project(session, context, name, "developer", lock=True)
    row = plans.find_recommendation(session, project.id, recommendation_id)
    if row is None:
        raise NotFoundError(
            f"{name} has no recommendation {recommendation_id}.",
            "If the plan was made again since you read it, read it again.",
        )
    team = read_team(session, project)
    require_self_or_triager(context, name, team, _named(row))
    return project, team, row


def _named(row: RecommendationRow) -> str | None:
    return row.developer or row.details.get("waiting_for")


def _require_unanswered(row: RecommendationRow) -> None:
    if row.status != "pending":
        raise ConflictError(
            f"The recommendation for {row.bug_id} was already {row.status} by {row.answered_by}.",
            "Undo that answer first.",
        )


def _free_bug(session: Session, project: ProjectRow, team: Team, bug_id: str) -> StoredBug:
    bug = bugs.find(session, project.id, bug_id)
    if bug is None or not bug.reported.is_open:
        raise ConflictError(f"{bug_id} is no longer open.", _PLAN_AGAIN)
    if holder := team.people.login(bug.current.assignee):
        raise ConflictError(f"{bug_id} is already assigned to {holder}.", _PLAN_AGAIN)
    return bug


def _require_room(
    session: Session, context: Context, project: ProjectRow, team: Team, login: str, *, force: bool
) -> None:
    described = team.row_of(login)
    if described and not described.active:
        raise ConflictError(f"{login} is marked inactive.", "Make them active first.")
    load = read_workloads(session, project, team, context.now()).get(login)
    if load is None:
        raise ConflictError(f"{login} is not on the roster.", "Add them to the team first.")
    if force:
        return
    override = "Choose someone else, or force it."
    if not load.present:
        raise ConflictError(f"{login} is away today.", override)
    if len(load.holdings) >= load.slots:
        held = f"{len(load.holdings)} of {load.slots}"
        raise ConflictError(f"{login} has no free slot ({held} taken).", override)


def _release(session: Session, project: ProjectRow, team: Team, row: RecommendationRow) -> None:
    bug = bugs.find(session, project.id, row.bug_id)
    if bug is None or bug.acceptance is None or bug.acceptance.developer != row.assigned_to:
        raise ConflictError(f"{row.bug_id} has changed hands since.", _PLAN_AGAIN)
    if not bug.reported.is_open:
        raise ConflictError(f"{row.bug_id} has been closed since.")
    if holder := team.people.login(bug.reported.assignee):
        raise ConflictError(
            f"The tracker now shows {holder} on {row.bug_id}.",
            "Unassign it there, or undo the write-back.",
        )
    bugs.change(session, project.id, [StoredBug(bug.reported)])


def _expected_days(details: dict[str, Any], login: str) -> int | None:
    options = [details, *details["alternatives"]]
    return next((each["expected_days"] for each in options if each["developer"] == login), None)


def _answer(row: RecommendationRow, context: Context, status: str, login: str | None) -> None:
    row.status, row.assigned_to = status, login
    row.answered_at, row.answered_by = context.now(), context.actor.name


def _document(
    session: Session, project: ProjectRow, team: Team, row: RecommendationRow
) -> RecommendationDocument:
    bug = bugs.find(session, project.id, row.bug_id)
    return recommendation(row, bug.current if bug else None, team.people)
