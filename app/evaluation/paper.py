"""The paper's protocol: train once, replay a window, and compare the five policies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from app.domain import Bug, PolicyName, Progress, no_progress, part_of
from app.engine.lp import POSTPONED
from app.engine.simulator import Outcome, simulate
from app.engine.training import Convergence, train_values
from app.errors import InvalidInputError
from app.evaluation.paper_replay import ABSENCE_DRAWS, Replay, prepare_replay
from app.evaluation.protocols import FEW_BUGS, tally
from app.evaluation.statistics import compare_policies, interval
from app.settings.project import ProjectSettings

POLICIES: tuple[PolicyName, ...] = (
    "myopic",
    "adp-constant",
    "adp-harmonic",
    "adp-bakf",
    "adp-sweep",
)
_STEPS = len(POLICIES) + 2
_OVERLOADED_LATE_SHARE = 0.25


@dataclass(frozen=True, slots=True, eq=False)
class _Run:
    replay: Replay
    outcomes: dict[str, Outcome]
    measures: dict[str, dict[str, float]]
    convergence: dict[str, Convergence]
    bound: float


def evaluate_paper(
    bugs: Sequence[Bug],
    *,
    start: date,
    end: date,
    settings: ProjectSettings,
    seed: int,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Figures are means over seeds, each with its own topics, values and absences.

    The training report, the convergence curves and the rank tests are the first seed's.
    """
    if start >= end:
        raise InvalidInputError(
            f"The window from {start} to {end} has no days.", "Its end must be after its start."
        )
    seeds = list(range(seed, seed + settings.training.evaluation_seeds))
    runs = [
        _run(bugs, start, end, settings, each, _step(progress, index, len(seeds)))
        for index, each in enumerate(seeds)
    ]
    bounds = [run.bound for run in runs]
    policies: dict[str, Any] = {policy: _summary(policy, runs) for policy in POLICIES}
    return {
        "protocol": "paper",
        "from": start.isoformat(),
        "to": end.isoformat(),
        "bugs": runs[0].replay.bugs,
        "seeds": seeds,
        "ranking": None,
        "hindsight_cost": float(np.mean(bounds)),
        "hindsight_interval": interval(bounds),
        "policies": policies,
        "statistics": _rank_tests(runs[0]),
        "training": runs[0].replay.training_report,
        "window_cleaning": runs[0].replay.cleaning,
        "notes": list(_notes(policies, runs)),
    }


def _step(progress: Progress, index: int, steps: int, stage: str = "") -> Progress:
    part = part_of(progress, index / steps, (index + 1) / steps)
    return lambda inner, share: part(stage or inner, share)


def _run(
    bugs: Sequence[Bug],
    start: date,
    end: date,
    settings: ProjectSettings,
    seed: int,
    progress: Progress,
) -> _Run:
    replay = prepare_replay(
        bugs,
        start=start,
        end=end,
        settings=settings,
        seed=seed,
        progress=_step(progress, 0, _STEPS),
    )
    outcomes: dict[str, Outcome] = {}
    convergence: dict[str, Convergence] = {}
    for step, policy in enumerate(POLICIES, 1):
        watch = _step(progress, step, _STEPS, f"Training {policy}")
        training = train_values(replay.environment, policy, settings.training, seed, watch)
        outcomes[policy] = simulate(training.values, replay.environment.fixing_days, replay.paths)
        convergence[policy] = training.convergence
    progress("Solving the hindsight bound", 1 - 1 / _STEPS)
    bound = replay.bound(outcomes.values(), settings.training)
    measures = {name: replay.measure(done, settings.training) for name, done in outcomes.items()}
    progress("Solving the hindsight bound", 1.0)
    return _Run(replay, outcomes, measures, convergence, bound)


def _summary(policy: str, runs: Sequence[_Run]) -> dict[str, Any]:
    by_seed = {
        name: np.array([run.measures[policy][name] for run in runs])
        for name in runs[0].measures[policy]
    }
    summary: dict[str, Any] = {name: float(values.mean()) for name, values in by_seed.items()}
    intervals: dict[str, list[float] | None] = {
        name: _within_range(name, interval(values)) for name, values in by_seed.items()
    }

    # Seeds differ in their topics, and so in every policy's cost. Pairing takes that out.
    myopic = np.array([run.measures["myopic"]["cost"] for run in runs])
    saved, gaps = myopic - by_seed["cost"], myopic - [run.bound for run in runs]
    summary["cost_saved"], intervals["cost_saved"] = float(saved.mean()), interval(saved)
    summary["gap_closed"] = intervals["gap_closed"] = None
    if (gap := gaps.mean()) > 1e-6:
        closed = summary["gap_closed"] = float(saved.mean() / gap)
        intervals["gap_closed"] = interval(closed + (saved - closed * gaps) / gap)

    fixing_days, days_left = [], []
    for run in runs:
        outcome = run.outcomes[policy]
        assigned = outcome.assignees != POSTPONED
        fixing_days.append(outcome.fixing_days[assigned])
        days_left.append(run.replay.days_left(outcome)[assigned])
    return summary | {
        "intervals": intervals,
        "fixing_days_counts": tally(np.concatenate(fixing_days)),
        "days_left_counts": tally(np.concatenate(days_left)),
        "convergence": runs[0].convergence[policy],
    }


def _within_range(measure: str, ends: list[float]) -> list[float]:
    most = 1.0 if measure.startswith("top") or measure.endswith("share") else np.inf
    return [min(max(end, 0.0), most) for end in ends]


def _rank_tests(run: _Run) -> dict[str, Any]:
    """On one draw of absences, since a bug counted once for each would inflate significance."""
    bugs = run.replay.paths.path == 0
    for outcome in run.outcomes.values():
        bugs &= outcome.assignees != POSTPONED
    return compare_policies({name: done.fixing_days[bugs] for name, done in run.outcomes.items()})


def _notes(policies: Mapping[str, Mapping[str, Any]], runs: Sequence[_Run]) -> Iterator[str]:
    yield (
        "Fixing days in a replay are the model's estimates, not observed savings. Absences are "
        f"simulated: each seed replays the window {ABSENCE_DRAWS} times, with everyone present on "
        "half of the days."
    )
    if (late := policies["myopic"]["late_share"]) > _OVERLOADED_LATE_SHARE:
        yield (
            f"With one bug at a time this team is overloaded: myopic assigns {late:.0%} of bugs "
            "after their due date. The live protocol lets people carry several."
        )
    if (bugs := runs[0].replay.bugs) < FEW_BUGS:
        yield f"The window holds few bugs ({bugs}), so differences between policies may be chance."
    if len(runs) == 1:
        yield "With one seed, the intervals say nothing about how much the figures vary."
