"""Reads bugs from an export file, whose format is recognised from its content."""

from app.imports.exports.export import Rejected
from app.imports.exports.options import ReadOptions
from app.imports.exports.reader import BugFile, read_bugs

__all__ = ["BugFile", "ReadOptions", "Rejected", "read_bugs"]
