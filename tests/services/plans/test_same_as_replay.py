"""The replay is no second planner."""

from dataclasses import replace
from datetime import UTC, datetime, time

from app.evaluation.policies import policies
from app.evaluation.replay import replay
from app.evaluation.world import World
from app.schemas.developers import AbsenceRequest, DeveloperChange
from app.services.bugs.saving import save_bugs
from app.services.models import versions
from app.services.plans.daily_plan import make_plan
from app.services.projects.administration import open_or_add_project
from app.services.team import absences, developers
from app.settings.project import ProjectSettings
from tests.planning.teams import bug, day, fix, reports, train

START, MORNING = day(-75), day(-58)


def test_a_replayed_morning_and_the_services_plan_for_that_state_are_the_same(context, clock):
    flood = [replace(fix(f"X{n}", "ana", ago=40, days=20), assigned_at=None) for n in range(12)]
    history = [*reports(), *flood, bug("BLOCKED", age=59, depends_on=("X0",))]
    world, model = (
        World(history, START, day(-55), ProjectSettings(), 0),
        train(history, as_of=START),
    )
    made = replay(world, policies("adp-fit"), lambda today: model).assignments["adp-fit"]
    before = {bug_id: given for bug_id, given in made.items() if given.day < MORNING}
    morning = world.morning(MORNING, before, since=START)

    clock.now = datetime.combine(MORNING, time(7), UTC)
    closed = [each for each in history if each.resolved_at and each.resolved_at.date() < MORNING]
    with context.database.transaction() as session:
        project = open_or_add_project(session, context, "shop")
        save_bugs(session, project, [*closed, *morning.open_bugs])
    for each in morning.developers:
        developers.put_developer(context, "shop", each.login, DeveloperChange(slots=each.slots))
        for away in each.absences:
            request = AbsenceRequest(start=away.start, end=away.end)
            absences.add_absence(context, "shop", each.login, request)
    versions.add_version(context, "shop", model, force=True)
    plan = make_plan(context, "shop").recommendations

    replayed = {bug_id: given for bug_id, given in made.items() if given.day == MORNING}
    assert {each.bug_id: (each.developer, each.fit) for each in plan if each.developer} == {
        bug_id: (given.developer, round(given.fit, 4)) for bug_id, given in replayed.items()
    }
    assert len(replayed) > 3
    assert {each.action for each in plan} == {"assign", "wait", "blocked"}
