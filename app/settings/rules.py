"""The team's routing rules."""

import re
from typing import Self

from pydantic import Field, model_validator

from app.domain import Bug
from app.settings.section import Name, Section

_LATIN = "[0-9a-zà-öø-ɏḀ-ỿ]"


class Condition(Section):
    """Every part that is given must hold. Case is ignored."""

    component: Name | None = None
    label: Name | None = None
    text: Name | None = None
    """Whole words of the title or the description."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.component or self.label or self.text):
            raise ValueError("name a component, a label or a text")
        return self

    def holds_for(self, bug: Bug) -> bool:
        return (
            _is_among(self.component, bug.components)
            and _is_among(self.label, bug.labels)
            and (not self.text or any(_says(self.text, t) for t in (bug.title, bug.description)))
        )


class Rule(Section):
    when: Condition
    only: tuple[Name, ...] = Field(default=(), max_length=100)
    """Nobody else may take such a bug."""
    prefer: tuple[Name, ...] = Field(default=(), max_length=100)
    """They come first while they are at work with a free slot."""
    never: tuple[Name, ...] = Field(default=(), max_length=100)

    @model_validator(mode="after")
    def _names_someone(self) -> Self:
        if not (self.only or self.prefer or self.never):
            raise ValueError("name someone under only, prefer or never")
        return self


def _is_among(wanted: str | None, names: tuple[str, ...]) -> bool:
    return wanted is None or wanted.casefold() in map(str.casefold, names)


def _says(phrase: str, text: str) -> bool:
    """`ui` is not in "build". Only Latin words have ends: other scripts may write no spaces."""
    words, text = phrase.casefold().split(), text.casefold()
    if words[0] not in text:
        return False
    start = f"(?<!{_LATIN})" if re.match(_LATIN, words[0]) else ""
    end = f"(?!{_LATIN})" if re.match(_LATIN, words[-1][-1]) else ""
    return bool(re.search(start + r"\s+".join(map(re.escape, words)) + end, text))
