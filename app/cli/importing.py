from pathlib import Path
from typing import Annotated, Literal

import typer

from app.cli.options import Json, Project, operator
from app.errors import InvalidInputError

commands = typer.Typer()

_REJECTIONS_SHOWN = 50


@commands.command("import")
def import_bugs(
    file: Annotated[Path, typer.Argument(help="CSV, JSON, XML or xlsx, gzipped or not.")],
    project: Project,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD=HEADER", help="Read a field from this column. Repeatable."),
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="How to read a date such as 03/04/2025.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="The file's, if it is misread.")] = None,
    timezone: Annotated[str, typer.Option(help="The zone of times that carry none.")] = "UTC",
    json: Json = False,
) -> None:
    """Load bugs from a tracker's export.

    The project is made if it is new. Importing the same file again changes nothing.
    """
    from app.cli import output
    from app.imports.exports import ReadOptions
    from app.services.bugs.importing import import_file

    options = ReadOptions(
        columns=_columns(column or []), date_order=date_order, encoding=encoding, timezone=timezone
    )
    with output.progress_bar() as progress:
        report = import_file(operator(), project, file, options, progress)
    loaded = report.created + report.updated + report.unchanged
    for note in report.notes:
        output.warn(note)
    for row in report.rejections[:_REJECTIONS_SHOWN]:
        output.warn(f"Rejected line {row.line}: {row.cause}")
    if report.rejected > _REJECTIONS_SHOWN:
        output.warn(f"{report.rejected - _REJECTIONS_SHOWN:,} more were rejected. See --json.")
    if json:
        output.show_json(report)
    else:
        output.say(
            f"Imported {file.name} ({report.format}) into {project}: {report.created:,} created, "
            f"{report.updated:,} updated, {report.unchanged:,} unchanged, "
            f"{report.rejected:,} rejected."
        )
        if report.created:
            output.say(f"Next: adptriage train --project {project}", "dim")
    if report.rejected and not loaded:
        raise typer.Exit(1)


def _columns(pairs: list[str]) -> dict[str, str]:
    columns = {}
    for pair in pairs:
        field, equals, header = pair.partition("=")
        if not equals:
            raise InvalidInputError(f"--column {pair} has no `=`.", "Write --column title=Summary.")
        columns[field.strip()] = header.strip()
    return columns
