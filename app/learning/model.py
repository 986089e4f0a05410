from dataclasses import dataclass, replace
from datetime import date
from itertools import count
from typing import Any

from app.domain import PolicyName
from app.engine.environment import Environment
from app.engine.values import Values
from app.learning.fit import FitModel
from app.learning.text import words
from app.learning.topics import TopicModel

LARGEST_SEED = 2**63 - 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """All that training learned from what was known before `as_of`."""

    policy: PolicyName
    as_of: date
    seed: int
    topics: TopicModel
    developers: tuple[str, ...]
    """The paper's active developers, in the order of the rows of `environment` and `values`."""
    environment: Environment
    values: Values | None
    """None for `adp-fit`, which keeps its prices in `fit`."""
    fit: FitModel
    report: dict[str, Any]
    """For people to read, as JSON values. No plan depends on it."""

    def __post_init__(self) -> None:
        shape = (len(set(self.developers)), self.topics.count)
        if len(self.developers) != shape[0] or self.environment.fixing_days.shape != shape:
            raise ValueError("the fixing times do not match the developers and topics")
        if (self.values is None) != (self.policy == "adp-fit"):
            raise ValueError("the values do not match the policy")
        if self.values and self.values.fixing_days.shape != shape:
            raise ValueError("the values do not match the developers and topics")


def rename_developer(model: Model, old: str, new: str) -> Model:
    """The same model with `old`, in any case, gone from its rosters, its words and its report.

    Two accounts of one person stay two rows, so a `new` that is taken gets a number.
    """
    taken = {login.casefold() for login in (*model.developers, *model.fit.history.developers)}
    taken.discard(old.casefold())
    names = (new if number == 1 else f"{new}-{number}" for number in count(1))
    new = next(name for name in names if name.casefold() not in taken)
    developers = tuple(new if d.casefold() == old.casefold() else d for d in model.developers)

    # People are mentioned in bugs, so a login can become one of the topics' words.
    mention = words(old.partition("@")[0])
    rewording = {mention[0]: new} if len(mention) == 1 else {}
    vocabulary = tuple(rewording.get(word, word) for word in model.topics.vocabulary)

    report = model.report
    return replace(
        model,
        developers=developers,
        topics=replace(model.topics, vocabulary=vocabulary),
        fit=model.fit.renamed(old, new),
        report={
            **report,
            "topics": [
                {**topic, "words": [rewording.get(word, word) for word in topic["words"]]}
                for topic in report["topics"]
            ],
            "fixing_times": {**report["fixing_times"], "developers": list(developers)},
        },
    )
