"""Times in the spellings of trackers and spreadsheets. Day and month are never guessed."""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from app.errors import InvalidInputError, UnreadableFileError
from app.imports.exports.export import DateOrder, ReadOptions, quoted

_NAMES = tomllib.loads(Path(__file__).with_name("date_words.toml").read_text("utf-8"))
_MONTHS = {
    name: number for number, names in enumerate(_NAMES["months"], 1) for name in names.split()
}
_WEEKDAYS = frozenset(_NAMES["weekdays"].split())
_HALVES = {"vorm.": "AM", "nachm.": "PM", "ДП": "AM", "ПП": "PM"}
_HALF = re.compile("|".join(map(re.escape, _HALVES)))
_FILLER = re.compile(r"st|nd|rd|th|er|at|of|del?|um|uhr|as?|las?|feira|[thгв年月日]|года")
_ZONES_BY_HOURS = {
    -8: "PST",
    -7: "PDT MST",
    -6: "MDT CST",
    -5: "CDT EST",
    -4: "EDT",
    0: "Z UT UTC GMT WET",
    1: "BST WEST CET",
    2: "CEST EET",
    3: "EEST MSK",
    9: "JST KST",
    10: "AEST",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_ZONE_HOURS = {name: hours for hours, names in _ZONES_BY_HOURS.items() for name in names.split()}
_CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<part>\d+))?)?"
    r"(?:\s*(?P<half>[AaPp])\.?\s?[Mm]\b\.?)?\s*(?P<zone>z|[A-Z]{1,5}(?![a-z]))?"
    r"\s*(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?:\s*(?:\(.*\)|[A-Z]{3,4}))?)?"
)
_DOTTED_CLOCK = re.compile(r"(?<=\s)(\d\d?)\.(\d\d)(?:\.(\d\d))?$")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_YEAR_LAST = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(?:\d{4}|\d\d)(?!\d)")
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
_LONGEST = 100
_ORDER_HINT = "Add --date-order dmy if the day comes first, or --date-order mdy if the month does."


class Dates:
    """Reads one file's times. `every_date` is walked once, and only if an order is needed."""

    def __init__(
        self,
        options: ReadOptions,
        every_date: Callable[[], Iterable[tuple[int, str]]],
        note: Callable[[str], None],
    ) -> None:
        try:
            self._zone = ZoneInfo(options.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError) as error:
            raise InvalidInputError(
                f"{quoted(options.timezone)} is not a time zone.",
                "Give --timezone an IANA name, such as Europe/Paris.",
            ) from error
        self._order = options.date_order
        self._every_date = every_date
        self._note = note
        self._zone_note = (
            f"Times with no zone were read as {self._zone.key}. "
            "If the export used another zone, import it again with --timezone."
        )
        self._day = lru_cache(1 << 15)(self._read_day)

    def read(self, field: str, text: str) -> datetime:
        try:
            moment = self._read(text)
            if moment.tzinfo is None:
                self._note(self._zone_note)
                moment = moment.replace(tzinfo=self._zone)
            return moment.astimezone(UTC)
        except (ValueError, OverflowError, OSError) as error:
            hint = "Write it as 2024-01-31T09:00:00Z."
            if self._order and _YEAR_LAST.match(text):
                hint = f"This file is read with --date-order {self._order}."
            raise InvalidInputError(f"{field} {quoted(text)} is not a date.", hint) from error

    def _read(self, text: str) -> datetime:
        if len(text) > _LONGEST:
            raise ValueError(text)
        if text[4:5] == "-" or text[8:9] == "T":
            try:
                return datetime.fromisoformat(text)
            except ValueError:
                pass
        first, _, rest = text.partition(" ")
        if (plain := _plain_clock(rest)) is not None:
            return datetime.combine(self._day(first), plain)
        if _NUMBER.fullmatch(text):
            return _from_number(text)
        text = _HALF.sub(lambda half: _HALVES[half[0]], text)
        clock = _CLOCK.search(text)
        if not clock and (dotted := _DOTTED_CLOCK.search(text)):
            text = text[: dotted.start()] + ":".join(filter(None, dotted.groups()))
            clock = _CLOCK.search(text)
        if not clock:
            return datetime.combine(self._day(text), time())
        day = self._day(f"{text[: clock.start()]} {text[clock.end() :]}")
        local = datetime.combine(day, _time(clock))
        return local.replace(tzinfo=self._offset(clock, local))

    def _offset(self, clock: re.Match[str], local: datetime) -> tzinfo | None:
        if clock["sign"]:
            offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
            return timezone(offset if clock["sign"] == "+" else -offset)
        if not (name := (clock["zone"] or "").upper()):
            return None
        # Abbreviations are not unique, so the user's own zone has the first claim.
        if name == self._zone.tzname(local):
            return self._zone
        if name not in _ZONE_HOURS:
            raise InvalidInputError(
                f"The time zone {quoted(name)} is not known.", "Name the zone with --timezone."
            )
        return timezone(timedelta(hours=_ZONE_HOURS[name]))

    def _read_day(self, text: str) -> date:
        plain = "".join(
            letter
            for letter in unicodedata.normalize("NFKD", text.casefold())
            if not unicodedata.combining(letter)
        )
        tokens = [token for token in _TOKEN.findall(plain) if not _FILLER.fullmatch(token)]
        numbers = [token for token in tokens if token.isdigit()]
        names = [token for token in tokens if not token.isdigit()]
        # "mar" is a Tuesday only if another word names the month.
        if len(names) > 1 or len(numbers) > 2:
            names = names[1:] if names and names[0] in _WEEKDAYS else names
        if names:
            if len(names) > 1 or names[0] not in _MONTHS:
                raise ValueError(text)
            day, year = reversed(numbers) if numbers and len(numbers[0]) == 4 else numbers
            return date(_year(year), _MONTHS[names[0]], int(day))
        if [len(number) for number in numbers] == [8]:
            return date.fromisoformat(numbers[0])
        first, second, third = numbers
        if len(first) == 4:
            return date(int(first), int(second), int(third))
        if int(first) != int(second) and self._day_order(text) == "mdy":
            first, second = second, first
        return date(_year(third), int(second), int(first))

    def _day_order(self, needed_for: str) -> DateOrder:
        if self._order:
            return self._order
        evidence: dict[str, str] = {}
        dotted = True
        for line, text in self._every_date():
            if match := _YEAR_LAST.search(text[:_LONGEST]):
                if match.start() and text[match.start() - 1].isdigit():
                    continue
                dotted &= match[2] == "."
                if kind := _possible_order(int(match[1]), int(match[3])):
                    evidence.setdefault(kind, f"{quoted(text)} on line {line}")
        if "dmy" in evidence and "mdy" in evidence:
            raise UnreadableFileError(
                f"The day comes first in {evidence['dmy']}, and the month in {evidence['mdy']}.",
                _ORDER_HINT,
            )
        if not evidence:
            raise ValueError(needed_for)
        if "dmy" in evidence or "mdy" in evidence:
            self._order = "dmy" if "dmy" in evidence else "mdy"
        elif dotted:
            self._order = "dmy"
            self._note(
                f"Dates such as {evidence['either']} were read day first, as is usual with dots. "
                "If the month comes first, import again with --date-order mdy."
            )
        else:
            raise UnreadableFileError(
                f"Day and month are ambiguous in {evidence['either']}, "
                "and no date in the file settles it.",
                _ORDER_HINT,
            )
        return self._order


def _possible_order(first: int, second: int) -> str | None:
    if first == second or not 1 <= min(first, second) <= 12 or max(first, second) > 31:
        return None
    return "dmy" if first > 12 else "mdy" if second > 12 else "either"


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 70 else 2000)


@lru_cache(1 << 12)
def _plain_clock(text: str) -> time | None:
    """A time with no zone. Jira writes only minutes, so a large file repeats each many times."""
    clock = _CLOCK.fullmatch(text)
    return _time(clock) if clock and not (clock["zone"] or clock["sign"]) else None


def _time(clock: re.Match[str]) -> time:
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] in "Pp" else 0)
    microsecond = int((clock["part"] or "")[:6].ljust(6, "0"))
    return time(hour, int(clock["minute"]), int(clock["second"] or 0), microsecond)


def _from_number(text: str) -> datetime:
    """A spreadsheet's day number, 20240131, or Unix time, told apart by their digits."""
    number = float(text.replace(",", "."))
    digits = len(str(int(number)))
    if digits == 5:
        midnight = datetime.combine(_SPREADSHEET_DAY_ZERO, time())
        return midnight + timedelta(seconds=round(number * 86_400))
    if digits in (8, 14):
        return datetime.fromisoformat(f"{text[:8]}T{text[8:] or '00'}")
    if digits in (9, 10, 12, 13, 15, 16):
        return datetime.fromtimestamp(number / 1000 ** ((digits - 8) // 3), UTC)
    raise ValueError(text)
