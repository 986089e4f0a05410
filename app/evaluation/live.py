"""The live protocol: how the daily plan would have done on a project's own past."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

import numpy as np

from app.domain import Bug, Progress, no_progress, part_of
from app.engine.costs import postponement_cost
from app.evaluation.live_replay import POLICIES, Outcome, replay
from app.evaluation.live_world import World
from app.evaluation.protocols import DUE_DAYS, tally
from app.learning.fit.ranking import calibration_of, ranks_of, top_shares
from app.learning.fit.slots import PRESENCE
from app.planning.policies.adp_fit import NOBODY
from app.settings.project import ProjectSettings

_TRAINING_SHARE = 0.8
_NOTES = (
    "The real fixer is a proxy for the right person: others may have been right too. A bug fixed "
    "by someone who was not on the roster when it was reported counts as a miss.",
    "Fixing days are the model's estimates, not observed savings.",
    f"Every bug is due in {DUE_DAYS} days, each person is present on {PRESENCE:.0%} of days, and "
    "every recommendation is accepted.",
)


def evaluate_live(
    bugs: Sequence[Bug],
    *,
    start: date,
    end: date,
    settings: ProjectSettings,
    seed: int = 0,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Replay the fixed bugs that were reported from `start` up to, but not on, `end`."""
    world = World(bugs, start, end, settings, seed, part_of(progress, 0, _TRAINING_SHARE))
    heading = {"protocol": "live", "from": str(start), "to": str(end), "seed": seed}
    return heading | results_of(world, progress)


def results_of(world: World, progress: Progress = no_progress) -> dict[str, Any]:
    policies = {}
    for number, (name, policy) in enumerate(POLICIES.items()):
        done = _TRAINING_SHARE + (1 - _TRAINING_SHARE) * number / len(POLICIES)
        progress(f"Replaying {name}", done)
        policies[name] = _measures(world, replay(world, policy))
    ranks = ranks_of(world.fit, world.fixers)
    baseline = ranks_of(world.recent_fixer_scores(), world.fixers)
    progress("Replayed", 1.0)
    return {
        "bugs": len(world.bugs),
        "hindsight_cost": None,
        "newcomer_share": _mean(np.isinf(ranks)),
        "ranking": top_shares(ranks),
        "ranking_baselines": {"recent-fixer": top_shares(baseline)},
        "calibration": calibration_of(world.fit.max(axis=1), ranks == 0),
        "real": _spread((bug.assignee or "" for bug in world.bugs), len(world.bugs)),
        "policies": policies,
        "notes": list(_NOTES),
    }


def _measures(world: World, outcome: Outcome) -> dict[str, Any]:
    """An unassigned bug counts as late and as a miss, with the days that it had waited."""
    assigned, waits = outcome.developers != NOBODY, outcome.waiting_days
    fixing = outcome.fixing_days[assigned]
    daily = postponement_cost(DUE_DAYS - np.arange(waits.max()), world.settings.training)
    postponed = np.append(0, np.cumsum(daily))[waits]
    return {
        "cost": _mean(outcome.fixing_days + postponed),
        "fixing_days": _mean(fixing),
        "waiting_days": _mean(waits),
        "report_to_fix_days": _mean(fixing + waits[assigned]),
        "late_share": _mean((waits > DUE_DAYS) | ~assigned),
        "unassigned": int((~assigned).sum()),
        "same_as_fixer": _mean(assigned & (outcome.developers == world.fixers)),
        **_spread((world.logins[index] for index in outcome.developers[assigned]), len(waits)),
        "fixing_days_counts": tally(fixing),
        "days_left_counts": tally(DUE_DAYS - waits[assigned]),
    }


def _spread(assignees: Iterable[str], bugs: int) -> dict[str, Any]:
    load = dict(Counter(assignees).most_common())
    return {"busiest_share": round(max(load.values(), default=0) / bugs, 4), "load": load}


def _mean(values: np.ndarray[Any, Any]) -> float:
    return round(float(values.mean()), 4) if len(values) else 0.0
