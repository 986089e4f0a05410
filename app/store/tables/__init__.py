"""Every table. Importing this package registers them all on `Base.metadata`."""

from app.store.tables import access, jobs, people, plans, projects, trackers, web
from app.store.tables.base import Base

__all__ = ["Base", "access", "jobs", "people", "plans", "projects", "trackers", "web"]
