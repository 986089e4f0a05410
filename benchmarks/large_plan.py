"""Time and peak memory of one large plan, from database to database, scoring included.

The texts are Hive's. Its fixers are split into as many developers as are asked for, every open bug
is unassigned and too young to be backlog, and so all of them reach the LP.
"""

import argparse
import resource
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import cycle, islice
from multiprocessing import get_context
from typing import Any, TypeVar

import numpy as np
from pydantic import SecretStr

from app.domain import Bug
from app.schemas.models import TrainRequest
from app.services.bugs.saving import save_bugs
from app.services.context import SCHEDULER, Context, connect, open_project
from app.services.models.training import train
from app.services.plans.daily_plan import make_plan
from app.services.projects.administration import put_project
from app.settings.installation import Installation
from benchmarks.databases import empty_database
from benchmarks.histories import load

Result = TypeVar("Result")

_PROJECT = "benchmark"
_NOW = datetime(2025, 6, 2, 9, tzinfo=UTC)
_FIXES_EACH = 20
_SECONDS, _MEGABYTES = 3, 500


def _bugs(open_bugs: int, developers: int) -> list[Bug]:
    hive, random = load("apache_hive"), np.random.default_rng(0)
    fixes = (bug for bug in hive if bug.is_fixed and bug.assignee)
    by_fixer = sorted(fixes, key=lambda bug: bug.assignee or "")
    bugs = []
    for number, bug in enumerate(islice(cycle(by_fixer), developers * _FIXES_EACH)):
        resolved = _NOW - timedelta(days=random.uniform(1, 180))
        created = resolved - timedelta(days=random.exponential(8))
        login = f"dev{number // _FIXES_EACH:04}"
        bugs.append(
            replace(bug, id=f"F-{number}", assignee=login, created_at=created, resolved_at=resolved)
        )
    for number, bug in enumerate(islice(cycle(hive), open_bugs)):
        created = _NOW - timedelta(days=random.uniform(0, 60))
        bugs.append(
            Bug(
                id=f"O-{number}",
                title=bug.title,
                description=bug.description,
                components=bug.components,
                priority=bug.priority,
                created_at=created,
            )
        )
    return bugs


def _connect(url: str) -> Context:
    context = connect(Installation(database_url=SecretStr(url)))
    return replace(context, actor=SCHEDULER, now=lambda: _NOW)


def _fill(url: str, open_bugs: int, developers: int) -> None:
    context = _connect(url)
    put_project(context, _PROJECT, {})
    with context.database.transaction() as session:
        project = open_project(session, context, _PROJECT, "admin")
        save_bugs(session, project, _bugs(open_bugs, developers))
    train(context, _PROJECT, TrainRequest(force=True))


def _plan(url: str) -> tuple[float, float, float, Counter[str]]:
    """Seconds, processor seconds, peak megabytes, and how many bugs got each action."""
    context = _connect(url)
    started, processor = time.perf_counter(), time.process_time()
    plan = make_plan(context, _PROJECT)
    seconds, processor = time.perf_counter() - started, time.process_time() - processor
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    return seconds, processor, peak, Counter(each.action for each in plan.recommendations)


def _in_new_process(work: Callable[..., Result], *arguments: Any) -> Result:
    """So that nothing is cached, and the peak memory is the work's own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bugs", type=int, default=10_000)
    parser.add_argument("--developers", type=int, default=500)
    arguments = parser.parse_args()
    print("| Database | Run | Seconds | CPU seconds | Peak MB | Assigned | Waiting |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    fits = True
    for kind in ("SQLite", "PostgreSQL"):
        with empty_database(kind) as url:
            _in_new_process(_fill, url, arguments.bugs, arguments.developers)
            for run in ("first", "again"):
                seconds, processor, peak, actions = _in_new_process(_plan, url)
                if actions.total() != arguments.bugs:
                    raise SystemExit(f"The plan lists {actions.total()} bugs.")
                fits &= seconds <= _SECONDS and peak <= _MEGABYTES
                print(
                    f"| {kind} | {run} | {seconds:.1f} | {processor:.1f} | {peak:.0f} "
                    f"| {actions['assign']:,} | {actions['wait']:,} |"
                )
    print(f"Target, {_SECONDS} s and {_MEGABYTES} MB: {'met' if fits else 'missed'}.")


if __name__ == "__main__":
    main()
