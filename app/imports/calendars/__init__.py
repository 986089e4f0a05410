"""Absences from an iCalendar file, and whose they are."""

from app.imports.calendars.events import CalendarAbsence, CalendarFile, read_calendar
from app.imports.calendars.people import Directory

__all__ = ["CalendarAbsence", "CalendarFile", "Directory", "read_calendar"]
