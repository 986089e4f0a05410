"""Replays of a history, their measures and the report."""
