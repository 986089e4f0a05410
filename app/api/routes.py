"""Every route under /api/v1."""

from fastapi import APIRouter

from app.api import access, bugs, developers, digests, jobs, models, plans, projects, trackers
from app.api.errors import ERROR_REPLIES

router = APIRouter(prefix="/api/v1", responses=ERROR_REPLIES)
for module in (projects, bugs, developers, plans, models, jobs, trackers, digests, access):
    router.include_router(module.router)
