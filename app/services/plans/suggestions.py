"""Ranking people for one bug at once, outside the daily plan."""

from app.domain import Bug
from app.limits import storable
from app.planning.roster import workloads
from app.planning.rules import route_of
from app.planning.suggestions import suggest
from app.schemas.plans import CandidateDocument, SuggestionRequest, SuggestionsDocument
from app.services.access.privacy import Reader
from app.services.context import Context, open_project
from app.services.models.versions import active_model
from app.services.plans.mornings import read_morning
from app.services.team.members import read_team

_NOBODY = (
    "Nobody is on the roster: no one has fixed a bug lately, and no developer has been added. "
    "Sync the tracker, import a newer export, or add the team."
)


def suggest_people(context: Context, name: str, request: SuggestionRequest) -> SuggestionsDocument:
    now = context.now()
    with context.database.reading() as session:
        project = open_project(session, context, name, "viewer")
        settings, version = project.settings, project.active_model_version
        model, team = active_model(session, project), read_team(session, project)
        today = settings.day_of(now)
        morning = read_morning(session, project, team, model, today, assigned_only=True)
        reader = Reader.of(session, context, project)
    bug = Bug(
        id="",
        title=request.title,
        description=request.description,
        components=tuple(filter(None, map(str.strip, storable(request.component).split(";")))),
        labels=tuple(request.labels),
        reporter=team.people.login(request.reporter),
        created_at=now,
    )
    ranked = suggest(bug, morning, model, settings, request.limit)
    notices = []
    if not ranked:
        roster = [load.developer for load in workloads(morning, model, settings)]
        notices = [route_of(bug, settings.planning.rules, team.people).dead_end(roster) or _NOBODY]
    return SuggestionsDocument(
        project=name,
        model_version=version,
        suggestions=[reader.candidate(CandidateDocument.model_validate(c), today) for c in ranked],
        notices=notices,
    )
