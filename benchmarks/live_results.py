"""The live protocol on the real histories, with two ranking baselines and the fixing times."""

import argparse
import time
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.svm import LinearSVC

from app.domain import Bug, no_progress
from app.engine.arrays import FloatArray, IntArray
from app.evaluation.live import results_of
from app.evaluation.live_world import World
from app.learning.cleaning import clean
from app.learning.fit.durations import Durations
from app.learning.fit.history import History, fixes_among
from app.learning.fit.ranking import ranks_of, top_shares
from app.learning.fixing_times import fixing_table
from app.learning.paper import learn_paper_model
from app.settings.project import ProjectSettings
from benchmarks.histories import WINDOWS, load

_SETTINGS = ProjectSettings()
_SVM_DAYS = 730


def svm_ranking(world: World, bugs: Sequence[Bug]) -> dict[str, float]:
    """Trained each month on two years of the roster's fixes: their words and components."""
    history, by_id = world.history, {bug.id: bug for bug in bugs}
    fixers, scores = history.positions(world.logins), np.zeros(world.fit.shape)
    for month in world.months:
        rows = [row for row, day in enumerate(world.reported) if world.month_of(day) is month]
        on_roster = np.isin(fixers, np.flatnonzero(world.recent_fixes(month.first)))
        known = np.flatnonzero(history.within(_SVM_DAYS, month.first) & on_roster)
        if not rows:
            continue
        words = TfidfVectorizer(sublinear_tf=True, stop_words="english")
        examples = words.fit_transform(_text(by_id[history.ids[row]]) for row in known)
        svm = LinearSVC(random_state=0).fit(examples, fixers[known])
        margins = svm.decision_function(words.transform(_text(world.bugs[row]) for row in rows))
        scores[np.ix_(rows, svm.classes_)] = np.exp(margins)
    return top_shares(ranks_of(scores, world.fixers))


def _text(bug: Bug) -> str:
    components = ("component_" + "".join(filter(str.isalnum, name)) for name in bug.components)
    return " ".join([bug.title, bug.description, *components])


def fixing_time_errors(bugs: Sequence[Bug], start: date, end: date) -> list[Any]:
    """On the window's bugs after the paper's cleaning, learned once at `start` and each month.

    The paper's table is not rounded, and keeps the developers, topics and rules of `start`.
    """
    paper = learn_paper_model(bugs, as_of=start, settings=_SETTINGS, seed=0)
    zone, shape = _SETTINGS.zone, (len(paper.developers), paper.topics.count)
    everything = History.of(fixes_among(bugs), zone)
    cleaned = clean(fixes_among(bugs), paper.rules).bugs
    fixes, topics = History.of(cleaned, zone), paper.topics.classify(cleaned)
    fixers = fixes.positions(paper.developers)
    later = np.flatnonzero(
        (fixes.reported >= start.toordinal()) & (fixes.reported < end.toordinal())
    )

    def guesses(day: int, rows: IntArray) -> FloatArray:
        """For each row: the paper's days, the shrunk days, and the two ends of their range."""
        known = fixes.resolved < day
        table, _ = fixing_table(fixers[known], topics[known], fixes.days[known], shape)
        durations = Durations(everything.select(everything.resolved < day), paper.developers)
        by_developer = durations.expected([fixes.components[row] for row in rows])
        shrunk = by_developer[np.arange(len(rows)), fixers[rows]]
        ranges = [durations.range_of(days) for days in shrunk]
        return np.column_stack([table[fixers[rows], topics[rows]], shrunk, ranges])

    once, real = guesses(start.toordinal(), later), fixes.days[later]
    firsts = [max(start, date.fromordinal(day).replace(day=1)) for day in fixes.reported[later]]
    monthly = np.empty_like(once)
    for first in set(firsts):
        places = np.array(firsts) == first
        monthly[places] = guesses(first.toordinal(), later[places])
    errors = (np.sqrt(((each[:, :2].T - real) ** 2).mean(axis=1)) for each in (once, monthly))
    inside = np.mean((monthly[:, 2] <= real) & (real <= monthly[:, 3]))
    pairs = (f"{table:.3f} / {shrunk:.3f}" for table, shrunk in errors)
    return [len(later), *pairs, _percent(inside)]


def _percent(*shares: float) -> str:
    return " / ".join(f"{100 * share:.1f}" for share in shares)


def _table(header: str, rows: list[list[Any]]) -> None:
    if rows:
        print(f"| {header} |\n|{' --- |' * len(rows[0])}")
        print(*(f"| {' | '.join(map(str, row))} |" for row in rows), "", sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("histories", nargs="*", default=list(WINDOWS), metavar="HISTORY")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--svm", action="store_true", help="add the SVM baseline")
    parser.add_argument("--fixing-times", action="store_true", help="compare with the paper's")
    parser.add_argument(
        "--earlier", action="store_true", help="the two years on which the defaults were chosen"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.histories) - set(WINDOWS):
        parser.error(f"no history is called {min(unknown)}; choose from {', '.join(WINDOWS)}")
    rankings, plans, errors = [], [], []
    for name in arguments.histories:
        bugs, (start, end) = load(name), WINDOWS[name]
        if arguments.earlier:
            start, end = start - timedelta(days=731), start
        began = time.process_time()
        world = World(bugs, start, end, _SETTINGS, arguments.seed, no_progress)
        result = results_of(world)
        seconds = time.process_time() - began
        rankings.append(
            [
                name,
                result["bugs"],
                _percent(*svm_ranking(world, bugs).values()) if arguments.svm else "not run",
                _percent(*result["ranking_baselines"]["recent-fixer"].values()),
                _percent(*result["ranking"].values()),
                _percent(result["calibration"]["error"]),
                f"{seconds:.0f}",
            ]
        )
        plans += [
            [
                name,
                policy,
                _percent(measures["same_as_fixer"]),
                f"{measures['fixing_days']:.2f}",
                f"{measures['waiting_days']:.2f}",
                _percent(measures["late_share"]),
                measures["unassigned"],
                _percent(result["real"]["busiest_share"], measures["busiest_share"]),
            ]
            for policy, measures in result["policies"].items()
        ]
        if arguments.fixing_times:
            errors.append([name, *fixing_time_errors(bugs, start, end)])
    print("Top-1 / top-3 / top-5 against the real fixer, who is a proxy, in percent.\n")
    _table("History | Bugs | SVM | Recent fixer | Fit | Calibration gap | CPU seconds", rankings)
    _table(
        "History | Policy | Real fixer, % | Estimated fixing days | Waiting days | Late, % | "
        "Unassigned | Busiest, real / plan, %",
        plans,
    )
    _table(
        "History | Bugs | RMSE, paper's table / shrunk: learned once | Each month | In range, %",
        errors,
    )


if __name__ == "__main__":
    main()
