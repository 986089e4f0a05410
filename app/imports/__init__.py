"""Readers of the files that a team brings: exports of bugs, and calendars of absences."""
