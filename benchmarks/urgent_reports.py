"""Seconds from a blocker's webhook to its place in Hive's plan, with a server and a worker.

Only the list of plans is polled, because reading the plan itself would amend it at once.
"""

import argparse
import statistics
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import httpx

from benchmarks.commands import run_command
from benchmarks.databases import empty_database
from benchmarks.scale import write_hive
from tests.installation import WEBHOOK_SECRET, github_event
from tests.processes import Processes, wait_for

_HIVE = "/projects/hive"
_TARGET_SECONDS = 5
_BURST = 20


def _assignments(api: httpx.Client) -> dict[str, tuple[int, str | None]]:
    plan = api.get(f"{_HIVE}/recommendations").raise_for_status().json()
    return {each["bug_id"]: (each["id"], each["developer"]) for each in plan["recommendations"]}


def _report(api: httpx.Client, numbers: range) -> tuple[float, int]:
    """The seconds until one new plan held them all, and how many assignments it moved."""
    before, plans = _assignments(api), api.get(f"{_HIVE}/plans").json()
    now, started = datetime.now(UTC).isoformat(), time.perf_counter()
    for number in numbers:
        labels = [{"name": "severity: blocker"}]
        body, headers = github_event(number, labels=labels, created_at=now, updated_at=now)
        api.post(f"{_HIVE}/webhooks/github", content=body, headers=headers).raise_for_status()
    wait_for(lambda: api.get(f"{_HIVE}/plans").json() != plans, "the amended plan")
    seconds, plans = time.perf_counter() - started, api.get(f"{_HIVE}/plans").json()
    after = _assignments(api)
    if api.get(f"{_HIVE}/plans").json() != plans or not after.keys() >= set(map(str, numbers)):
        raise SystemExit(f"The first new plan did not hold all {len(numbers)} reports.")
    return seconds, sum(after[bug_id] != was for bug_id, was in before.items() if was[1])


def _measure(kind: str, rounds: int, newest: int | None) -> bool:
    with (
        tempfile.TemporaryDirectory() as name,
        empty_database(kind) as url,
        Processes(url, name) as processes,
    ):
        write_hive(Path(name) / "hive.csv", 1, newest)
        for command in (("import", "hive.csv"), ("train",)):
            run_command(url, Path(name), *command, "--project", "hive")
        api = processes.serve("--no-worker").ready().api
        tracker = {"kind": "github", "webhook_secret": WEBHOOK_SECRET}
        api.put(f"{_HIVE}/tracker", json=tracker).raise_for_status()
        api.post(f"{_HIVE}/recommendations").raise_for_status()
        processes.worker().ready()
        singles = [_report(api, range(number, number + 1)) for number in range(1, rounds + 1)]
        burst = _report(api, range(rounds + 1, rounds + 1 + _BURST))
    times, moved = [seconds for seconds, _ in singles], sum(m for _, m in (*singles, burst))
    print(
        f"{kind:<11}{statistics.median(times):>7.1f}{max(times):>9.1f}{burst[0]:>13.1f}{moved:>7}"
    )
    return max(*times, burst[0]) <= _TARGET_SECONDS and not moved


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=10)
    parser.add_argument("--newest", type=int, help="Use only so many of Hive's bugs.")
    arguments = parser.parse_args()
    print(f"Database    Median  Slowest  Burst of {_BURST}  Moved")
    met = [_measure(kind, arguments.rounds, arguments.newest) for kind in ("SQLite", "PostgreSQL")]
    print(f"Within {_TARGET_SECONDS} s, and nothing moved: {'met' if all(met) else 'MISSED'}")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
