"""The objects of a JSON file, one at a time, wherever the file keeps its list of them."""

import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TextIO, TypeAlias

from app import limits
from app.errors import UnreadableFileError
from app.imports.exports.export import Rejected
from app.imports.exports.text import Text, lines_of
from app.vocabulary import key_of

Found: TypeAlias = tuple[int, dict[str, Any]] | Rejected
"""An object with the line on which it starts."""

_WRAPPERS = frozenset(
    {"issues", "bugs", "tickets", "items", "results", "records", "rows", "values", "value"}
    | {"data", "result", "repository", "search", "nodes", "edges", "node", "stories", "workitems"}
)
_TITLES = frozenset({"title", "summary", "subject", "fields"})
_IDS = frozenset({"id", "key", "number", "iid"})
_BLANK = r"[\s\ufeff\x00\x1a\x1e]"
_COMMENT = r"//[^\r\n]*|/\*.*?(?:\*/|\Z)|```\w*"
_SKIPPED = re.compile(rf"(?:{_BLANK}+|{_COMMENT})*", re.DOTALL)
_START = re.compile(rf'(?>{_SKIPPED.pattern})(?:\{{\s*["\'}}/]|\[\s*(?:[\[\]{{/]|$))', re.DOTALL)
# Data tools write the id 12 as 12.0.
_DECODER = json.JSONDecoder(
    strict=False, parse_float=lambda text: int(text[:-2]) if text.endswith(".0") else float(text)
)
_BETWEEN_OBJECTS = re.compile(r"\s*,\s*(?=\{)")
_CHUNK = 1 << 20


def is_json(head: str) -> bool:
    return bool(_START.match(head))


def is_json_lines(head: str) -> bool:
    lines = [line for line in map(str.rstrip, head.split("\n", 50)[:50]) if line]
    whole = sum(line.lstrip().startswith("{") and line.endswith("}") for line in lines)
    return len(lines) > 1 and whole * 2 >= len(lines) and not lines[0].lstrip().startswith("[")


def objects(text: Text) -> Iterator[Found]:
    with text.open() as stream:
        if not is_json_lines(text.head):
            yield from _Scanner(stream).objects()
            return
        for number, line in enumerate(lines_of(stream), 1):
            try:
                yield from list(_Scanner(io.StringIO(line), number).objects())
            except UnreadableFileError:
                yield Rejected(number, "The line is not valid JSON.")


class _Scanner:
    """Walks arrays and wrappers itself, and leaves each issue to the standard parser.

    Several documents may follow one another, as `gh api --paginate` writes them. ijson would
    give no issue's line, and refuses a whole file for a NaN or a trailing comma.
    """

    def __init__(self, stream: TextIO, line: int = 1) -> None:
        self._stream = stream
        self._text = ""
        self._place = 0
        self._line = line

    def objects(self) -> Iterator[Found]:
        while self._next():
            yield from self._item(depth=0)
            self._take(",")

    def _item(self, depth: int) -> Iterator[Found]:
        if depth > limits.MAX_NESTING:
            raise self._too_deep()
        if self._take("["):
            while not self._take("]"):
                yield from self._run_of_issues()
                yield from self._item(depth + 1)
                self._end_of_member("]")
            return
        line = self._line
        if self._next() != "{":
            self._value()
            yield Rejected(line, "The entry is not a JSON object.")
            return
        # An object that is not whole in the buffer may be a wrapper, too large to read into it.
        with suppress(json.JSONDecodeError):
            value, end = self._decode()
            if _is_issue(value) or _WRAPPERS.isdisjoint(map(key_of, value)):
                self._advance(end)
                yield line, value
                return
        yield from self._members(depth)

    def _run_of_issues(self) -> Iterator[Found]:
        """The quick way through a list: each issue that is whole and has another after it."""
        while self._text.startswith("{", self._place):
            try:
                value, end = self._decode()
            except json.JSONDecodeError:
                return
            if not (_is_issue(value) and (gap := _BETWEEN_OBJECTS.match(self._text, end))):
                return
            yield self._line, value
            self._advance(gap.end())

    def _members(self, depth: int) -> Iterator[Found]:
        line, kept, wraps = self._line, dict[str, Any](), False
        self._take("{")
        while not self._take("}"):
            if self._next() != '"':
                raise self._invalid("a name in double quotes is expected")
            name = self._value()
            if not self._take(":"):
                raise self._invalid("a colon is expected")
            if self._next() in ("[", "{") and key_of(name) in _WRAPPERS and not _is_issue(kept):
                wraps = True
                yield from self._item(depth + 1)
            else:
                kept[name] = self._value()
            self._end_of_member("}")
        if not wraps:
            yield line, kept

    def _end_of_member(self, closer: str) -> None:
        if not self._take(",") and self._next() != closer:
            raise self._invalid(f"a comma or {closer} is expected")

    def _value(self) -> Any:
        self._next()
        while True:
            try:
                value, end = self._decode()
                # A number at the end of the buffer may go on.
                if end < len(self._text) - 2 or not self._fill():
                    self._advance(end)
                    return value
            except json.JSONDecodeError as error:
                cut = error.pos > len(self._text) - 10 or error.msg.startswith("Unterminated")
                if not (cut and self._fill()):
                    self._advance(len(self._text) if cut else error.pos)
                    raise self._invalid(error.msg.lower().removesuffix(" at")) from error

    def _decode(self) -> tuple[Any, int]:
        try:
            return _DECODER.raw_decode(self._text, self._place)
        except RecursionError as error:
            raise self._too_deep() from error
        except json.JSONDecodeError:
            raise
        except ValueError as error:
            raise self._invalid("a number is too long") from error

    def _next(self) -> str:
        """The next character that means something, or "" at the end of the file."""
        while True:
            skipped = _SKIPPED.match(self._text, self._place)
            end = skipped.end() if skipped else self._place
            if end < len(self._text) - 2 or not self._fill():
                self._advance(end)
                return self._text[end : end + 1]

    def _take(self, character: str) -> bool:
        if found := self._next() == character:
            self._place += 1
        return found

    def _advance(self, place: int) -> None:
        self._line += self._text.count("\n", self._place, place)
        self._place = place

    def _fill(self) -> bool:
        held = len(self._text) - self._place
        if held > limits.MAX_RECORD_LENGTH:
            raise UnreadableFileError(
                f"The value on line {self._line} is longer than "
                f"{limits.MAX_RECORD_LENGTH:,} characters.",
                'The issues must be in a list, at the top or under "issues".',
            )
        if more := self._stream.read(max(_CHUNK, held)):
            self._text, self._place = self._text[self._place :] + more, 0
        return bool(more)

    def _invalid(self, cause: str) -> UnreadableFileError:
        if self._place >= len(self._text):
            return UnreadableFileError(
                f"The JSON is cut short, on line {self._line}.", "Download or export it again."
            )
        return UnreadableFileError(
            f"The JSON is not valid on line {self._line}: {cause}.", "Mend it, or export it again."
        )

    def _too_deep(self) -> UnreadableFileError:
        return UnreadableFileError(
            f"The JSON is nested too deeply, on line {self._line}.",
            "Check that the file is an export of issues.",
        )


def _is_issue(members: dict[str, Any]) -> bool:
    """An issue has a title and an id. A report around the issues may have only one of them."""
    return not (_TITLES.isdisjoint(members) or _IDS.isdisjoint(members))
