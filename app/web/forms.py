"""Reading what a browser posted."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

from fastapi import Request
from pydantic import BeforeValidator
from starlette.datastructures import FormData, UploadFile

from app.errors import InvalidInputError, NotAllowedError
from app.limits import storable
from app.schemas.base import Day
from app.web import cookies

OptionalDay: TypeAlias = Annotated[Day | None, BeforeValidator(lambda text: text or None)]
"""A form sends a date that was left blank as an empty text."""

_LOCAL_ADDRESS = re.compile(r"/(?![/\\])[!-~]{0,2000}")


@dataclass(frozen=True, slots=True)
class Form:
    data: FormData

    def text(self, name: str) -> str:
        return next(iter(self.texts(name)), "")

    def texts(self, name: str) -> list[str]:
        values = self.data.getlist(name)
        return [storable(value).strip() for value in values if isinstance(value, str)]

    def lines(self, name: str) -> list[str]:
        return [line.strip() for line in self.text(name).splitlines() if line.strip()]

    def filled(self, *names: str) -> dict[str, Any]:
        """Those of the fields that are not empty."""
        return {name: text for name in names if (text := self.text(name))}

    def file(self, name: str) -> UploadFile:
        upload = self.data.get(name)
        if not isinstance(upload, UploadFile) or not upload.filename:
            raise InvalidInputError("No file was chosen.")
        return upload

    def back(self, otherwise: str) -> str:
        return local_address(self.text("back"), otherwise)


def checked_form(request: Request, data: FormData) -> Form:
    """The form, if one of this browser's own pages sent it."""
    form, secret = Form(data), request.cookies.get(cookies.SESSION)
    if not secret or not cookies.is_same(form.text("csrf"), cookies.form_token(secret)):
        raise NotAllowedError(
            "This form is out of date, or came from another site.",
            "Reload the page and try again. Cookies must be allowed.",
        )
    return form


def local_address(address: str, otherwise: str) -> str:
    return address if _LOCAL_ADDRESS.fullmatch(address) else otherwise
