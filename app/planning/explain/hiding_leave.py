"""Reasons and notices as they read to someone who may not know of other people's leave.

Plans are stored as their triagers read them, so a phrase stays here as long as a plan may hold it.
"""

import re

_DAY = r"(?:tomorrow|\d{1,2} [A-Z][a-z]{2})\b"
_ON_DAY = rf"(?:on )?{_DAY}"
# The day of a free slot goes too: for someone who is full and then away, it is the day of return.
_REWORDINGS = tuple(
    (re.compile(phrase), instead)
    for phrase, instead in (
        (rf" (?:That allows for their being|They are) away (?:from {_DAY} to )?{_ON_DAY}\.", ""),
        (rf"(?:is away and can take it|should have a free slot) {_ON_DAY}", "is not available"),
        (rf"\b(is|are) away\b(?: until {_DAY})?", r"\1 not available"),
        (rf"\b(is|are) full until {_DAY}", r"\1 full"),
    )
)


def without_leave(text: str) -> str:
    """It says at most that someone is not available: not why, and not for how long."""
    for phrase, instead in _REWORDINGS:
        text = phrase.sub(instead, text)
    return text
