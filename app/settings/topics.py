from typing import Self

from pydantic import Field, model_validator

from app.settings.section import Section


class TopicSettings(Section):
    """How bugs are sorted into topics."""

    fewest: int = Field(default=4, ge=1, le=50)
    """The fewest topics that Arun's measure may choose. A short history may get fewer."""
    most: int = Field(default=12, ge=1, le=50)
    """The most topics that it may choose. Set both to one number to skip the search."""
    passes: int = Field(default=6, ge=1, le=100)
    """How many times LDA reads the bugs."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.fewest > self.most:
            raise ValueError(f"fewest ({self.fewest}) is more than most ({self.most})")
        return self
