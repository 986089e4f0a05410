"""Absences from an iCalendar file, and whose they are."""

from app.trackers.calendar.events import CalendarAbsence, read_absences
from app.trackers.calendar.people import whose

__all__ = ["CalendarAbsence", "read_absences", "whose"]
