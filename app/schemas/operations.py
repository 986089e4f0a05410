from typing import Literal

from app.schemas.base import Document


class StatusDocument(Document):
    status: Literal["ok"] = "ok"
