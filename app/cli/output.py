"""Printing. Results go to standard output, and everything else to standard error."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

from pydantic import BaseModel
from rich import box
from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar
from rich.table import Table
from rich.text import Text

from app.domain import Progress
from app.errors import TriageError

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
_WIDTH_IN_A_PIPE = 120


def plain(value: object, style: str = "") -> Text:
    """Text that the terminal shows as it is, whatever markup or escape codes it holds."""
    if isinstance(value, Text):
        return value
    return Text(_CONTROL.sub(" ", "" if value is None else str(value)), style)


def say(message: object = "", style: str = "") -> None:
    _console().print(plain(message, style), soft_wrap=True)


def warn(message: object) -> None:
    _console(stderr=True).print(plain(message, "yellow"), soft_wrap=True)


def show_error(error: TriageError) -> None:
    console = _console(stderr=True)
    console.print(Text("Error: ", "bold red") + plain(error.message), soft_wrap=True)
    if error.hint:
        console.print(plain(error.hint), soft_wrap=True)


def show_json(document: BaseModel | dict[str, Any]) -> None:
    values = document.model_dump(mode="json") if isinstance(document, BaseModel) else document
    print(json.dumps(values, indent=2, allow_nan=False))


def show_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, spaced: bool = False
) -> None:
    """A header that ends in `>` marks a column of numbers."""
    table = Table(box=box.HORIZONTALS if spaced else box.SIMPLE_HEAD, show_edge=False)
    table.show_lines, table.pad_edge, table.border_style = spaced, False, "dim"
    for header in headers:
        justify: Literal["left", "right"] = "right" if header.endswith(">") else "left"
        table.add_column(plain(header.removesuffix(">")), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    _console().print(table)


def percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal. Elsewhere, a line for each stage."""
    if not sys.stderr.isatty():
        seen = set()

        def print_new_stage(stage: str, share: float) -> None:
            if stage not in seen:
                seen.add(stage)
                print(f"{plain(stage)}...", file=sys.stderr, flush=True)

        yield print_new_stage
        return
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    with ProgressBar(*columns, console=_console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda stage, share: bar.update(task, description=str(plain(stage)), completed=share)


def _console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _WIDTH_IN_A_PIPE
    return Console(stderr=stderr, width=width, highlight=False)
