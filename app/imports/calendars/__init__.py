"""Absences from an iCalendar file, and whose they are."""

from app.imports.calendars.events import CalendarAbsence, read_absences
from app.imports.calendars.people import whose

__all__ = ["CalendarAbsence", "read_absences", "whose"]
