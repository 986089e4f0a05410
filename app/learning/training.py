from collections.abc import Iterable
from datetime import date

from threadpoolctl import threadpool_limits

from app.domain import Bug, PolicyName, Progress, no_progress, part_of
from app.engine.training import train_values
from app.errors import InvalidInputError
from app.learning.fit import learn_fit
from app.learning.model import LARGEST_SEED, Model
from app.learning.paper import known_before, learn_paper_model
from app.settings.project import ProjectSettings


def train_model(
    bugs: Iterable[Bug],
    *,
    as_of: date,
    policy: PolicyName,
    settings: ProjectSettings,
    seed: int,
    progress: Progress = no_progress,
) -> Model:
    """Learns from what was known before `as_of`, in whatever order the bugs come.

    Raises NotEnoughHistoryError, which says what is missing.
    """
    if not 0 <= seed <= LARGEST_SEED:
        raise InvalidInputError(f"The seed must be from 0 to {LARGEST_SEED}.")
    history = known_before(bugs, as_of, settings)
    paper_end, fit_end = (0.6, 1.0) if policy == "adp-fit" else (0.4, 0.6)
    paper = learn_paper_model(
        history, as_of=as_of, settings=settings, seed=seed, progress=part_of(progress, 0, paper_end)
    )
    with threadpool_limits(1):
        part = part_of(progress, paper_end, fit_end)
        fit = learn_fit(history, as_of=as_of, settings=settings, seed=seed, progress=part)
        fit_report = dict(fit.report)
        values, convergence = None, fit_report.pop("convergence")
        if policy != "adp-fit":
            part = part_of(progress, fit_end, 1)
            training = train_values(paper.environment, policy, settings.training, seed, part)
            values, convergence = training.values, training.convergence
    progress("Trained", 1.0)
    return Model(
        policy=policy,
        as_of=as_of,
        seed=seed,
        topics=paper.topics,
        developers=paper.developers,
        environment=paper.environment,
        values=values,
        fit=fit,
        report={
            **paper.report,
            "convergence": convergence,
            "fit": fit_report,
            "settings": settings.model_dump(mode="json", include={"topics", "training"}),
            "notes": [*paper.report["notes"], *fit.report["notes"]],
        },
    )
