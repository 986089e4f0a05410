"""Reads bugs from an export file, whose format is recognised from its content."""

from app.trackers.files.export import Rejected
from app.trackers.files.options import ReadOptions
from app.trackers.files.reader import BugFile, read_bugs

__all__ = ["BugFile", "ReadOptions", "Rejected", "read_bugs"]
