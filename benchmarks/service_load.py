"""The service under load on PostgreSQL: a burst of webhooks, then plan reads during a retrain.

The reads go to one `adptriage serve`, whose own worker retrains Hive. All traffic is on loopback.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.commands import run_command
from benchmarks.databases import empty_database
from benchmarks.scale import write_hive
from tests.processes import Processes, Server

_PLAN = "/projects/hive/recommendations"
_TARGET_MS = 250
_IDLE_SECONDS, _MOST_SECONDS = 5, 600
_FEWEST_READS = 300
"""Training runs again until there are enough for a 99th percentile to mean something."""


def _read_until(server: Server, readers: int, is_over: Callable[[], bool]) -> list[float]:
    """Each read's milliseconds. Every reader asks again as soon as it has its answer."""
    times: list[float] = []
    is_reading = True

    def read() -> None:
        while is_reading:
            started = time.perf_counter()
            server.api.get(_PLAN).raise_for_status()
            times.append(1000 * (time.perf_counter() - started))

    deadline = time.monotonic() + _MOST_SECONDS
    with ThreadPoolExecutor(readers) as pool:
        futures = [pool.submit(read) for _ in range(readers)]
        try:
            while not is_over():
                if time.monotonic() > deadline:
                    raise SystemExit(f"Training took over {_MOST_SECONDS} s.")
                time.sleep(0.25)
        finally:
            is_reading = False
    for future in futures:
        future.result()
    return times


def _during_a_retrain(server: Server, readers: int) -> list[float]:
    job_id = server.api.post("/admin/projects/hive/retrain").raise_for_status().json()["id"]

    def has_succeeded() -> bool:
        job = server.api.get(f"/admin/jobs/{job_id}").json()
        if job["status"] == "failed":
            raise SystemExit(f"Training failed: {job['error']}")
        return bool(job["status"] == "succeeded")

    return _read_until(server, readers, has_succeeded)


def _show(name: str, times: list[float]) -> float:
    slow = statistics.quantiles(times, n=100, method="inclusive")[-1]
    print(
        f"{name:<20}{len(times):>7}{statistics.median(times):>8.0f}{slow:>6.0f}{max(times):>6.0f}"
    )
    return slow


def _measure_reads(readers: int, newest: int | None) -> bool:
    with (
        tempfile.TemporaryDirectory() as name,
        empty_database("PostgreSQL") as url,
        Processes(url, name) as processes,
    ):
        write_hive(Path(name) / "hive.csv", 1, newest)
        for command in (("import", "hive.csv"), ("train",), ("plan",)):
            run_command(url, Path(name), *command, "--project", "hive")
        server = processes.serve().ready()
        reply = server.api.get(_PLAN).raise_for_status()
        size = f"{len(reply.json()['recommendations']):,} bugs, {len(reply.content) // 1000:,} kB"
        print(f"Reading a plan of {size}, {readers} at once, in ms.")
        print(f"{'':<20}{'Reads':>7}{'Median':>8}{'p99':>6}{'Max':>6}")
        end = time.monotonic() + _IDLE_SECONDS
        _show("Otherwise idle", _read_until(server, readers, lambda: time.monotonic() > end))
        times: list[float] = []
        while len(times) < _FEWEST_READS:
            times += _during_a_retrain(server, readers)
        is_met = _show("During a retrain", times) < _TARGET_MS
    print(f"Under {_TARGET_MS} ms at the 99th percentile: {'met' if is_met else 'MISSED'}")
    return is_met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--deliveries", type=int, default=10_000, help="0 skips the webhooks.")
    parser.add_argument("--readers", type=int, default=2)
    parser.add_argument("--newest", type=int, help="Use only so many of Hive's bugs.")
    arguments = parser.parse_args()
    burst = [sys.executable, "-m", "benchmarks.webhooks", f"--deliveries={arguments.deliveries}"]
    keeps_up = not arguments.deliveries or subprocess.call(burst) == 0
    print()
    return 0 if _measure_reads(arguments.readers, arguments.newest) and keeps_up else 1


if __name__ == "__main__":
    sys.exit(main())
