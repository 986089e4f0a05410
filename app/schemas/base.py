"""What all requests and replies have in common."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, ClassVar, Generic, TypeAlias, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    model_validator,
)

from app.errors import InvalidInputError
from app.limits import FIRST_YEAR, LAST_YEAR, MAX_NAME_LENGTH, storable

PRINTABLE = r"^[^\x00-\x1f\x7f]*$"
PROJECT_NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
PROJECT_NAME_RULE = (
    "Use up to 64 letters, digits, dots, dashes and underscores, starting with a letter or a digit."
)
LARGEST_ID = 2**53
LARGEST_SEED = 2**32 - 1

_PATTERNS_IN_WORDS = {
    PRINTABLE: "Use no line breaks or control characters",
    PROJECT_NAME: PROJECT_NAME_RULE.rstrip("."),
}
_Item = TypeVar("_Item")
_Model = TypeVar("_Model", bound=BaseModel)


def within_years(day: date) -> date:
    if not FIRST_YEAR < day.year < LAST_YEAR:
        raise ValueError(f"the year must be after {FIRST_YEAR} and before {LAST_YEAR}")
    return day


Day: TypeAlias = Annotated[date, AfterValidator(within_years)]
Seed: TypeAlias = Annotated[int, Field(ge=0, le=LARGEST_SEED)]
Name: TypeAlias = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True, min_length=1, max_length=MAX_NAME_LENGTH, pattern=PRINTABLE
    ),
]


class Document(BaseModel):
    model_config = ConfigDict(
        use_attribute_docstrings=True,
        from_attributes=True,
        json_schema_serialization_defaults_required=True,
    )


class Request(BaseModel):
    """A misspelt key is refused. Keys that only replies carry are skipped, so replies can be
    edited and sent back."""

    model_config = ConfigDict(use_attribute_docstrings=True, extra="forbid", allow_inf_nan=False)
    read_only: ClassVar[frozenset[str]] = frozenset()

    @model_validator(mode="before")
    @classmethod
    def _skip_read_only(cls, body: Any) -> Any:
        if not isinstance(body, dict):
            return body
        return {key: value for key, value in body.items() if key not in cls.read_only}


class Page(Document, Generic[_Item]):
    # Pydantic looks for a generic model's docstrings in the source of whoever subscripts it.
    model_config = ConfigDict(use_attribute_docstrings=False)

    items: list[_Item]
    total: int = Field(description="How many there are on all pages.")
    limit: int
    offset: int


class Fault(Document):
    field: str
    message: str


class Failure(Document):
    code: str
    """A stable name for the kind of failure, such as `not_found`."""
    message: str
    hint: str | None = None
    """The next step, where there is one."""
    faults: list[Fault] = []
    """What is wrong with each field of an invalid request."""


class ErrorDocument(Document):
    """The body of every reply with a status of 400 or more."""

    error: Failure


def example(*bodies: dict[str, Any]) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": list(bodies)})


def fault_of(error: Mapping[str, Any]) -> Fault:
    """One of Pydantic's errors, without the value that was sent, which may be a secret."""
    place = [str(part) for part in error["loc"]]
    if len(place) > 1 and place[0] in ("body", "query", "path"):
        del place[0]
    message = str(error["msg"]).removeprefix("Value error, ").rstrip(".")
    if error["type"] == "extra_forbidden":
        message = "there is no such field"
    elif error["type"] == "string_pattern_mismatch":
        message = _PATTERNS_IN_WORDS.get(error["ctx"]["pattern"], message)
    elif error["type"] == "json_invalid":
        place, message = ["body"], f"it is not valid JSON, at character {place[-1]}"
    return Fault(field=storable(".".join(place))[:200], message=storable(message)[:300])


def in_words(faults: list[Fault]) -> str:
    return " ".join(
        f"{fault.field}: {fault.message}."
        if fault.field
        else f"{fault.message[:1].upper()}{fault.message[1:]}."
        for fault in faults[:10]
    )


def validated(kind: type[_Model], values: Any) -> _Model:
    """Check input that did not come through a typed route."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        raise InvalidInputError(in_words([fault_of(each) for each in error.errors()])) from None
