from pathlib import Path

import pytest

from app.imports.exports import ReadOptions, Rejected, read_bugs


class Reading:
    def __init__(self, path, options):
        self.file = read_bugs(path, ReadOptions(**options))
        self.rows = list(self.file)
        self.bugs = [row for row in self.rows if not isinstance(row, Rejected)]
        self.ids = [bug.id for bug in self.bugs]
        self.rejected = {row.line: row.cause for row in self.rows if isinstance(row, Rejected)}
        self.notes = " ".join(self.file.notes)


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes from a file whose name says nothing of its format."""

    def read(content, **options):
        path = tmp_path / "export"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Reading(path, options)

    return read


@pytest.fixture
def sample():
    return lambda name: (Path(__file__).parent / "fixtures" / name).read_text("utf-8")
