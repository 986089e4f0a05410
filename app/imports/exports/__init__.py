"""Reads bugs from an export file, whose format is recognised from its content."""

from app.imports.exports.export import DateOrder, ReadOptions, Rejected
from app.imports.exports.reader import BugFile, read_bugs

__all__ = ["BugFile", "DateOrder", "ReadOptions", "Rejected", "read_bugs"]
