"""An xlsx workbook: its first sheet with a header of bugs."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils.escape import unescape

from app import limits
from app.errors import TriageError, UnreadableFileError
from app.imports.exports.columns import Columns, find_header
from app.imports.exports.export import Export, ReadOptions, quoted
from app.imports.exports.source import Source, too_large
from app.imports.exports.table import Row, table_export

_HEAD_ROWS = 200
_EXCEL_ROWS = 1 << 20


def workbook_export(source: Source, options: ReadOptions) -> Export:
    with _opened(source) as sheets:
        headers = {sheet.title: row for sheet in sheets if (row := _header(sheet, options))}
    if not headers:
        raise UnreadableFileError("The workbook is empty.", "Export it again.")
    usable = [name for name, (_, cells) in headers.items() if not Columns(cells, options).missing]
    name = usable[0] if usable else max(headers, key=lambda name: len(headers[name][1]))
    if others := usable[1:]:
        source.note(
            f"Only the sheet {quoted(name)} was read. To import "
            f"{', '.join(map(quoted, others))}, save each as a file of its own."
        )
    header_line, header = headers[name]

    def rows() -> Iterator[Row]:
        with _opened(source) as sheets:
            sheet = next(sheet for sheet in sheets if sheet.title == name)
            for line, cells in islice(_rows(sheet), header_line, None):
                yield line, cells + [""] * (len(header) - len(cells))

    return table_export(source, "xlsx", header, rows, options)


@contextmanager
def _opened(source: Source) -> Iterator[list[Any]]:
    """The sheets, visible ones first."""
    with source.archive() as file:
        _check_size(zipfile.ZipFile(file))
        try:
            with warnings.catch_warnings(action="ignore"):
                book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            with closing(book):
                yield sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
        except TriageError:
            raise
        # openpyxl has no error of its own for a damaged part, and raises nearly any kind.
        except Exception as error:
            raise UnreadableFileError(
                "The workbook is damaged.", "Open it and save it again, or save it as CSV."
            ) from error


def _check_size(archive: zipfile.ZipFile) -> None:
    """Sheets are streamed and the other parts are held. A part yields only its stated size."""
    parts = archive.infolist()
    if sum(part.file_size for part in parts) > limits.MAX_DECOMPRESSED_BYTES:
        raise too_large(limits.MAX_DECOMPRESSED_BYTES)
    held = (part for part in parts if not part.filename.startswith("xl/worksheets/"))
    if sum(part.file_size for part in held) > limits.MAX_WORKBOOK_TEXT_BYTES:
        raise too_large(limits.MAX_WORKBOOK_TEXT_BYTES)


def _header(sheet: Any, options: ReadOptions) -> Row | None:
    head = [row for row in islice(_rows(sheet), _HEAD_ROWS) if any(row[1])]
    return head[find_header((cells for _, cells in head), options)[2]] if head else None


def _rows(sheet: Any) -> Iterator[Row]:
    # Many programs write a wrong size for the sheet, which would cut it short.
    sheet.reset_dimensions()
    for line, values in enumerate(islice(sheet.iter_rows(values_only=True), _EXCEL_ROWS), 1):
        yield line, [_cell(value) for value in values]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return unescape(value) if "_x" in value else value
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
