"""Scores a `mornings` trace from the protocol's text alone. It imports nothing of the product.

python -m tests.evaluation.trace_scorer HISTORY.csv.gz TRACE.csv FROM TO
"""

import csv
import gzip
import hashlib
import sys
from collections import defaultdict
from datetime import date, timedelta
from functools import cache

FIXES = {"fixed", "done", "implemented", "completed", "resolved"}
DAY, NEVER = timedelta(1), date(9000, 1, 1)


def score(rows, trace, start, end, room=2, seed=0):
    """Each policy's cost. Rows and trace are dicts of text, and an assignee is a person."""
    bugs = {row["id"]: _read(row) for row in rows}
    queue = {
        key: bug
        for key, bug in bugs.items()
        if start <= bug["first"] - DAY < end and bug["closed"] >= bug["first"] and not bug["taken"]
    }
    others, owned = defaultdict(list), defaultdict(list)
    for key, bug in bugs.items():
        owned[bug["who"]].append(bug)
        if key not in queue:
            others[bug["who"]].append((bug["held"], min(bug["closed"], bug["held"] + 29 * DAY)))

    @cache
    def slots(who, monday):
        own = [bug for bug in owned[who] if monday - 180 * DAY <= bug["closed"] < monday]
        assert any(bug["fixed"] for bug in own), f"{who} is not on the roster of {monday}"
        spans = [(bug["first"], min(bug["closed"], bug["first"] + 29 * DAY)) for bug in own]
        return room * max(1, *(_open_on(spans, first) for first, _ in spans))

    costs = {}
    for policy in dict.fromkeys(row["policy"] for row in trace):
        given, held = {}, defaultdict(list)
        for row in sorted(
            (row for row in trace if row["policy"] == policy), key=lambda r: r["date"]
        ):
            day, who, bug = date.fromisoformat(row["date"]), row["developer"], queue[row["bug_id"]]
            monday = day - day.weekday() * DAY
            assert row["bug_id"] not in given, "assigned twice"
            assert bug["first"] <= day <= min(bug["closed"], bug["first"] + 29 * DAY), "not waiting"
            assert hashlib.sha256(f"{seed}:{who}:{monday}".encode()).digest()[0] >= 38, "away"
            assert _open_on(others[who] + held[who], day) < slots(who, monday), f"overfilled: {row}"
            given[row["bug_id"]] = day, who
            held[who].append((day, min(bug["closed"], day + 29 * DAY)))
        total = 0
        for key, bug in queue.items():
            if not bug["fixed"]:
                total += key in given
            else:
                day, who = given.get(key, (bug["closed"] + DAY, None))
                total += min((day - bug["first"]).days, 30) + 20 * (who != bug["who"])
        costs[policy] = total / sum(bug["fixed"] for bug in queue.values())
    return costs


def _read(row):
    reported, assigned, closed = (
        date.fromisoformat(row[key][:10]) if row[key] else None
        for key in ("created_at", "assigned_at", "resolved_at")
    )
    who = row["assignee"]
    return {
        "who": who,
        "first": reported + DAY,
        "closed": closed or NEVER,
        "held": max(assigned or reported, reported) + DAY,
        "fixed": bool(who and closed and row["resolution"].lower() in FIXES),
        "taken": bool(who) and (assigned <= reported if assigned else who == row["reporter"]),
    }


def _open_on(spans, day):
    return sum(first <= day <= last for first, last in spans)


if __name__ == "__main__":
    with gzip.open(sys.argv[1], "rt", encoding="utf-8") as history, open(sys.argv[2]) as made:
        table = list(csv.DictReader(history))
        for each in table:
            each["assignee"] *= each["assignee"].startswith("dev")
        print(score(table, list(csv.DictReader(made)), *map(date.fromisoformat, sys.argv[3:5])))
