"""Writes the names of months and weekdays that exports are read with, from Babel's CLDR data.

Babel takes 36 MB to install, so the product ships only this extract.

    python -m benchmarks.date_words
"""

from collections import defaultdict
from pathlib import Path
from textwrap import fill

from babel.dates import get_day_names, get_month_names

from app.vocabulary import key_of

FILE = Path(__file__).parents[1] / "app/imports/exports/date_words.toml"
_LOCALES = ("en", "es", "es_PE", "pt", "fr", "de", "de_AT", "ru", "it", "nl")
_FORMS = [(width, use) for width in ("wide", "abbreviated") for use in ("format", "stand-alone")]
# Java and Excel, which write most exports, abbreviate some months in ways of their own.
_OTHER_MONTHS = {"mrz": 3, "fevr": 2}


def _names(get):
    for locale in _LOCALES:
        for width, use in _FORMS:
            for number, name in get(width, use, locale).items():
                yield key_of(name.partition("-")[0]), number


def text():
    meanings = defaultdict(set)
    for name, number in (*_names(get_month_names), *_OTHER_MONTHS.items()):
        for length in (3, 4, None):
            meanings[name[:length]].add(number)
    months = (sorted(n for n, its in meanings.items() if its == {month}) for month in range(1, 13))
    weekdays = {name for name, _ in _names(get_day_names)} | {"tues", "thur", "thurs"}
    return "\n".join(
        [
            "# Written by benchmarks/date_words.py from the Unicode CLDR. Do not edit.",
            "months = [",
            *(f'  """\n{_wrapped(names)}""",' for names in months),
            "]",
            f'weekdays = """\n{_wrapped(sorted(weekdays))}"""\n',
        ]
    )


def _wrapped(names):
    return fill(" ".join(names), 94, initial_indent="  ", subsequent_indent="  ")


if __name__ == "__main__":
    FILE.write_text(text(), "utf-8")
