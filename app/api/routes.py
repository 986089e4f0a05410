"""Every route under /api/v1."""

from fastapi import APIRouter

from app.api import (
    access,
    bugs,
    developers,
    digests,
    jobs,
    models,
    plans,
    projects,
    snoozes,
    trackers,
)
from app.api.errors import ERROR_REPLIES

router = APIRouter(prefix="/api/v1", responses=ERROR_REPLIES)
# A bug's id may hold slashes, so what lies under a bug comes before the bug itself.
for module in (projects, snoozes, bugs, developers, plans, models, jobs, trackers, digests, access):
    router.include_router(module.router)
