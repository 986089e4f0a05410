"""The options that several commands share, and who a command acts as."""

import getpass
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

if TYPE_CHECKING:
    from app.services.context import Context

EVERYTHING = 1_000_000
"""A page size for commands, which list all that there is."""


def _text(value: str) -> str:
    if not value.isprintable():
        raise typer.BadParameter("it holds a control character, or is not UTF-8")
    return value


def _day(text: str) -> date:
    from app.schemas.base import within_years

    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2026-03-02") from None
    try:
        return within_years(day)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def day_option(flag: str, help: str) -> Any:
    return typer.Option(flag, parser=_day, metavar="YYYY-MM-DD", help=help)


def name_argument(metavar: str, help: str) -> Any:
    return typer.Argument(callback=_text, metavar=metavar, help=help)


Project: TypeAlias = Annotated[
    str, typer.Option("--project", "-p", callback=_text, metavar="NAME", help="The project.")
]
Json: TypeAlias = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Seed: TypeAlias = Annotated[
    int, typer.Option(min=0, max=2**32 - 1, help="The same data and seed give the same result.")
]


def operator() -> "Context":
    """Whoever can open the database can do anything to it, so commands act as an admin."""
    from app.services.context import Actor, connect

    user = "unknown"
    with suppress(KeyError, OSError):
        user = getpass.getuser()
    return connect().acting_as(Actor(f"command line ({user})", "admin"))
