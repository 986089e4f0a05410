"""Time and peak memory of `import`, `train` and `plan` on PostgreSQL, at multiples of Hive.

Each copy of Hive has its own ids, people and components, over the same years, so ten copies are a
project with ten times the bugs, the team and the daily load. Their words are all Hive's.
"""

import argparse
import csv
import gzip
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.commands import run_command
from benchmarks.databases import empty_database
from benchmarks.histories import path_of

_TIMES = ("created_at", "assigned_at", "resolved_at")


def write_hive(path: Path, copies: int, newest: int | None = None) -> None:
    """Moved in time so that the last bug was reported yesterday, and today has a real plan."""
    reported = sorted(datetime.fromisoformat(row["created_at"]) for row in _hive())
    first = reported[-newest if newest else 0]
    now = datetime.now(UTC)
    shift = timedelta(days=(now - reported[-1]).days)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(next(_hive())))
        writer.writeheader()
        for copy in range(copies):
            for row in _hive():
                if datetime.fromisoformat(row["created_at"]) >= first:
                    writer.writerow(_copied(row, copy, shift))


def _hive() -> Iterator[dict[str, str]]:
    with gzip.open(path_of("apache_hive"), "rt", encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file)


def _copied(row: dict[str, str], copy: int, shift: timedelta) -> dict[str, str]:
    for name in ("id", "depends_on", "assignee", "component"):
        row[name] = ";".join(f"{copy}.{part}" for part in row[name].split(";") if part)
    for name in _TIMES:
        row[name] = row[name] and (datetime.fromisoformat(row[name]) + shift).isoformat()
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--newest", type=int, help="Use only so many of Hive's bugs.")
    arguments = parser.parse_args()
    print("| Size | Command | Result | Seconds | CPU seconds | Peak MB |")
    print("| --- | --- | --- | ---: | ---: | ---: |")
    for copies in arguments.copies:
        with tempfile.TemporaryDirectory() as name, empty_database("PostgreSQL") as url:
            folder = Path(name)
            write_hive(folder / "hive.csv", copies, arguments.newest)
            for command, describe in (
                (("import", "hive.csv"), lambda done: f"{done['created']:,} bugs"),
                (("train",), lambda done: f"{done['policy']} model"),
                (("plan",), lambda done: f"{len(done['recommendations']):,} recommendations"),
            ):
                run = run_command(url, folder, *command, "--project", "hive")
                print(
                    f"| {copies} × Hive | `{command[0]}` | {describe(run.document)} "
                    f"| {run.seconds:.1f} | {run.processor_seconds:.1f} "
                    f"| {run.peak_megabytes:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
