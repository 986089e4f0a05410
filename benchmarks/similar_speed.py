"""How fast similar reports are served over HTTP, among 100,000 reports.

They are Hive's, Titanium's and Neovim's, repeated. The stored embeddings are random, since a
request only reads them.
"""

import argparse
import statistics
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, islice

import httpx
import numpy as np

from app.domain import Bug
from app.services.bugs.saving import save_bugs
from app.services.context import Actor, Context, connect
from app.services.projects.administration import open_or_add_project
from app.settings.installation import Installation
from app.store import reports
from benchmarks import histories
from benchmarks.databases import empty_database
from benchmarks.similar_reports import LINKED
from benchmarks.today_page import serving

_TOKEN = "a token for this benchmark alone"
_MODEL = "random vectors"
_REQUESTS = 100
_BATCH = 2000
_TARGET_MS = 100


def _store(context: Context, bugs: Sequence[Bug]) -> None:
    random = np.random.default_rng(0)
    with context.database.transaction() as session:
        project = open_or_add_project(session, context, "all")
        for start in range(0, len(bugs), _BATCH):
            save_bugs(session, project, bugs[start : start + _BATCH])
        waiting = list(reports.to_embed(session, project.id, _MODEL, None).items())
        for start in range(0, len(waiting), _BATCH):
            made = [
                (bug_id, revision, random.normal(0, 384**-0.5, 384).astype("<f2").tobytes())
                for bug_id, revision in waiting[start : start + _BATCH]
            ]
            reports.save_vectors(session, project.id, _MODEL, made)


def _milliseconds(client: httpx.Client, bug_id: str) -> float:
    start = time.perf_counter()
    client.get(f"/{bug_id}/similar?earlier=true").raise_for_status()
    return 1000 * (time.perf_counter() - start)


def _measure(context: Context, label: str, bugs: Sequence[Bug]) -> float:
    asked = bugs[:: max(1, len(bugs) // _REQUESTS)]
    options = {"headers": {"Authorization": f"Bearer {_TOKEN}"}, "timeout": 300, "trust_env": False}
    with (
        serving(context) as site,
        httpx.Client(base_url=f"{site}/api/v1/projects/all/bugs", **options) as client,
    ):
        first = _milliseconds(client, asked[0].id)
        stored, new = [_milliseconds(client, bug.id) for bug in asked], []
        for bug in asked:
            report = {"title": bug.title, "description": bug.description}
            client.put(f"/{label}-{bug.id}", json=report).raise_for_status()
            new.append(_milliseconds(client, f"{label}-{bug.id}"))
    cuts = [statistics.quantiles(times, n=20) for times in (stored, new)]
    figures = " | ".join(f"{each[9]:.0f} / {each[-1]:.0f}" for each in cuts)
    print(f"| {label} | {first:,.0f} | {figures} |", flush=True)
    return max(each[-1] for each in cuts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reports", type=int, default=100_000)
    real = [bug for name in LINKED for bug in histories.load(name)]
    repeated = islice(cycle(real), parser.parse_args().reports)
    bugs = [replace(bug, id=str(number)) for number, bug in enumerate(repeated)]
    print("In ms, median / p95.\n| | First request | A stored report | One that has just arrived |")
    print("| --- | ---: | ---: | ---: |")
    slowest = 0.0
    for kind in ("SQLite", "PostgreSQL"):
        with empty_database(kind) as url:
            context = connect(Installation(database_url=url, admin_token=_TOKEN))
            _store(context.acting_as(Actor("benchmark", "admin")), bugs)
            for label, model in ((kind, None), (f"{kind}, embeddings", _MODEL)):
                installation = context.installation.model_copy(update={"embeddings": model})
                took = _measure(replace(context, installation=installation), label, bugs)
                slowest = max(slowest, took)
            context.database.close()
    print(f"Target, {_TARGET_MS} ms at p95: {'met' if slowest <= _TARGET_MS else 'missed'}.")


if __name__ == "__main__":
    main()
