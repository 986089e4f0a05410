"""What happened to a bug that is before the triager again."""

from dataclasses import replace

from app.domain import Morning, Recommendation

_HAPPENINGS = {
    "taken_off": "{} was taken off it, which counts as a decline.",
    "not_written": "It was accepted for {}, but the write to the tracker failed.",
    "undone": "It was accepted for {}, and that write to the tracker was undone.",
}


def with_comeback(recommendation: Recommendation, morning: Morning) -> Recommendation:
    comeback = morning.comebacks.get(recommendation.bug_id)
    if comeback is None:
        return recommendation
    happened = _HAPPENINGS[comeback.cause].format(comeback.developer)
    return replace(recommendation, reason=f"{happened} {recommendation.reason}")
