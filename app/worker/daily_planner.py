import logging
from datetime import datetime, timedelta

from app.errors import DatabaseUnavailableError, TriageError
from app.services.context import Context
from app.services.plans.daily_plan import make_plan_if_due, projects_due

_log = logging.getLogger(__name__)

_PAUSE_AFTER_FAILURE = timedelta(minutes=1)
GATHERING = timedelta(seconds=1.5)
"""How long an amendment waits for more changes, so that a burst causes one new plan."""


class DailyPlanner:
    """Plans each project that is due. One that cannot be planned does not hold up the others."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._paused_until: dict[str, datetime] = {}
        self._amend_at: dict[str, datetime] = {}

    def tick(self) -> None:
        due = projects_due(self._context)
        self._amend_at = {
            name: self._amend_at.get(name, self._context.now() + GATHERING)
            for name, need in due.items()
            if need == "amendment"
        }
        for name in due:
            now = self._context.now()
            if now < max(self._paused_until.get(name, now), self._amend_at.get(name, now)):
                continue
            self._amend_at.pop(name, None)
            try:
                if make_plan_if_due(self._context, name):
                    _log.info("Made the plan.", extra={"fields": {"project": name}})
            except DatabaseUnavailableError:
                raise
            except Exception as error:
                self._paused_until[name] = now + _PAUSE_AFTER_FAILURE
                is_surprise = not isinstance(error, TriageError)
                _log.error("Cannot plan %s: %s", name, error, exc_info=is_surprise)
