from datetime import datetime
from typing import Annotated

from pydantic import Field, StringConstraints

from app.limits import MAX_URL_LENGTH
from app.schemas.base import Document, Request, example


class DigestChange(Request):
    model_config = example({"url": "https://chat.example.org/hooks/a-long-secret"})

    url: Annotated[str, StringConstraints(strip_whitespace=True)] = Field(
        max_length=MAX_URL_LENGTH, repr=False
    )
    """A Slack-compatible incoming webhook. It is stored encrypted, and never given back."""


class DigestDocument(Document):
    host: str
    """The webhook's host. The rest of its address is a secret."""
    sent_at: datetime | None
    """When a plan's digest was last delivered."""
    error: str | None
    """Why the latest digest was not delivered."""
    retry_at: datetime | None
