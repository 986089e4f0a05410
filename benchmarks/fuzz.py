"""Feeds damaged exports and calendars to their readers, for a fixed time.

A reader may refuse an input with one of the product's own errors. Any other error, a bug that
could not be stored, or a very slow read is a finding, and its input is saved.

    python -m benchmarks.fuzz --seconds 120 --seed 0
"""

import argparse
import csv
import gzip
import io
import random
import re
import tempfile
import time
import traceback
import zipfile
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from openpyxl import Workbook

from app import limits
from app.domain import Bug, Developer
from app.errors import TriageError
from app.imports.calendars import Directory, read_calendar
from app.imports.exports import read_bugs
from app.states import settled
from tests.imports.exports.shapes import SHAPES, Story

_FIXTURES = Path(__file__).parents[1] / "tests/imports"
_SLOW_SECONDS = 2
_TOKEN = re.compile(rb'"[^"\n]*"|[\w\x80-\xff.+-]+|.', re.DOTALL)
_AWKWARD = [
    *rb'" , ; : = { } [ ] < > & \ [] {} "" null true NaN 1e999 -1 0 %s &#0; \ud800 \u0000'.split(),
    *b"00010101 99991231 99991231T235959Z 0001-01-01T00:00:00+23:59 9999-12-31 31/02/24".split(),
    *rb'"\ud800" "\u0000" {"nodes":[[1]]} [null] {"name":{}} P999999W 25:61'.split(),
    *(b"\0", b"\n", b"\r", b"\xff", b"\xef\xbb\xbf", b"9" * 400, b" " * 3000, b"a " * 3000),
    *(text.encode() for text in ("²", "٣", "İ", "\u2028", "\u0301", "✅", "ﷺ" * 20)),
]
_TEAM = [Developer(login="ana"), Developer(login="ben@example.com", aliases=("Ben Okoro",))]


def _exports() -> list[bytes]:
    start = datetime(2024, 1, 20, tzinfo=UTC)
    history = [Story(n + 1, "Crash", n, "ana", start, start + timedelta(n)) for n in range(6)]
    written = [shape.write(history) for shape in SHAPES.values()]
    fixtures = [path.read_bytes() for path in sorted(_FIXTURES.glob("exports/fixtures/*"))]
    # The fixtures hold the JSON and the XML, which would otherwise be tried seldom.
    return [*fixtures * 4, *(each.encode() if type(each) is str else each for each in written)]


def _mutated(data: bytes, others: list[bytes], chance: random.Random) -> bytes:
    tokens = _TOKEN.findall(data)
    for _ in range(chance.choice((1, 1, 2, 3, 8))):
        place = chance.randrange(len(tokens) + 1)
        other = _TOKEN.findall(chance.choice(others))
        start = chance.randrange(len(other))
        tokens[place : place + chance.choice((0, 1, 1, 1, 5))] = chance.choice(
            (
                [],
                [chance.choice(_AWKWARD)],
                [chance.choice(_AWKWARD)],
                [chance.randbytes(2)],
                other[start : start + chance.choice((1, 10))],
                tokens[place : place + 3] * chance.choice((2, 300)),
            )
        )
    mutated = b"".join(tokens)
    return mutated[: chance.randrange(len(mutated) + 1)] if chance.random() < 0.03 else mutated


def _workbook(chance: random.Random) -> bytes:
    """A workbook of which one part is damaged."""
    book, whole, damaged = Workbook(), io.BytesIO(), io.BytesIO()
    with (_FIXTURES / "exports/fixtures/jira.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.reader(file):
            book.active.append(row)
    book.save(whole)
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(damaged, "w") as target:
        chosen = chance.choice([name for name in source.namelist() if name.startswith("xl/")])
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, _mutated(part, [part], chance) if name == chosen else part)
    return damaged.getvalue()


def _packed(data: bytes, chance: random.Random) -> bytes:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as target:
        target.writestr(zipfile.ZipInfo("export.csv"), data)
    packed = bytearray(chance.choice((gzip.compress(data, mtime=0), archive.getvalue())))
    packed[chance.randrange(-100, 40) % len(packed)] = chance.randrange(256)
    return bytes(packed)


def _read_export(path: Path) -> None:
    for row in read_bugs(path):
        if isinstance(row, Bug):
            assert limits.checked(row) == row, "not storable"
            assert settled(row) == row, "not settled"


def _read_calendar(path: Path) -> None:
    start = date(2024, 3, 1)
    entries = read_calendar(
        path.read_bytes(), zone="Asia/Tokyo", start=start, end=start + timedelta(730)
    ).absences
    directory = Directory(_TEAM, entries)
    for entry in entries:
        assert entry.absence.start <= entry.absence.end, "ends before it starts"
        directory.whose(entry)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chance, folder = random.Random(arguments.seed), Path(tempfile.mkdtemp(prefix="fuzz-"))
    exports, calendars = _exports(), [(_FIXTURES / "leave.ics").read_bytes()]
    kinds = {
        "export": (70, _read_export, lambda: _mutated(chance.choice(exports), exports, chance)),
        "packed": (6, _read_export, lambda: _packed(chance.choice(exports), chance)),
        "workbook": (2, _read_export, lambda: _workbook(chance)),
        "calendar": (22, _read_calendar, lambda: _mutated(calendars[0], calendars, chance)),
    }
    tried, refused, findings = Counter[str](), Counter[str](), Counter[str]()
    path, deadline = folder / "input", time.monotonic() + arguments.seconds
    while time.monotonic() < deadline:
        (kind,) = chance.choices(list(kinds), [weight for weight, _, _ in kinds.values()])
        _, read, make = kinds[kind]
        path.write_bytes(make())
        tried[kind] += 1
        finding, began = "", time.process_time()
        try:
            read(path)
        except TriageError:
            refused[kind] += 1
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            finding = f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
        if not finding and time.process_time() - began > _SLOW_SECONDS:
            finding = f"a slow {kind}"
        if finding and not findings[finding]:
            print(f"{finding}: {path.rename(folder / f'{kind}-{tried[kind]}')}", flush=True)
        findings.update([finding] if finding else [])
    for kind, count in tried.items():
        print(f"{kind}: {count:,} inputs, {refused[kind]:,} refused")
    print(f"{tried.total():,} inputs, {len(findings)} distinct findings")
    raise SystemExit(bool(findings))


if __name__ == "__main__":
    main()
