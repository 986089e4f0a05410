"""A component for a report that has none, by the votes of the reports most like it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from app.learning.similar.index import Match
from app.learning.similar.parameters import DEFAULTS, SearchParameters


def elect_component(
    votes: Iterable[tuple[Match, Sequence[str]]], parameters: SearchParameters = DEFAULTS
) -> tuple[str, float] | None:
    """The component with the most weight behind it, and its share of all the weight."""
    totals: dict[str, float] = defaultdict(float)
    cast = 0.0
    for match, components in votes:
        weight = match.score**parameters.vote_power
        cast += weight
        for component in dict.fromkeys(components):
            totals[component] += weight
    if not (totals and cast):
        return None
    winner = max(totals, key=totals.__getitem__)
    return winner, round(totals[winner] / cast, 3)
