"""Keeping today's plan in step with a change that someone is waiting to see."""

from dataclasses import replace

from app.schemas.plans import PlanDocument
from app.services.context import Context
from app.services.plans import daily_plan


def plan_again(context: Context, name: str) -> PlanDocument:
    made = daily_plan.make_plan(_as_planner(context, name), name)
    is_triager = context.actor.may("triager", name)
    return made if is_triager else daily_plan.get_plan(context, name, made.date)


def catch_up(context: Context, name: str) -> None:
    """Do now what a worker would do within seconds."""
    daily_plan.make_plan_if_due(_as_planner(context, name), name)


def _as_planner(context: Context, name: str) -> Context:
    """A developer cannot ask for a new plan, but their decline or absence brings one about."""
    context.actor.require("developer", name)
    return context.acting_as(replace(context.actor, role="triager"))
