"""Which legacy code page a file uses, judged by the words in it that are not UTF-8.

charset-normalizer takes a Spanish export for Central European, and cannot tell the alphabets apart
in the few such words of a small file. So those code pages are scored here, by how much of the text
each turns into the common letters of its languages, and the rest are left to the library.
"""

import re
from collections.abc import Sequence

_SIGNS = "€‘’“”„–—…•«»°·\xa0"
_WESTERN = f"àáâãäåæçèéêëíîïñóôõöøùúûüßœìò©®™£§¿¡ºª±²³½×µ´¥{_SIGNS}"
# Of two Latin code pages that read equally well, the earlier is the more widely used.
_LATIN = {
    "cp1252": _WESTERN,
    "cp1250": f"áäéíóöúüýôâîăąćčďđęěłľńňőřśšşţťůűźżž{_SIGNS}",
    "cp1254": f"âçğıöşüİ{_SIGNS}",
    "cp1257": f"āąčēėęģīįķļņšūųžäöõü{_SIGNS}",
    "mac_roman": f"àáâãäåçèéêíñóôöøúüß{_SIGNS}",
    "cp850": "àáâãäåçèéêíñóôöøúüß",
}
# Letters that make up over half of a text.
_ALPHABETS = {
    "cp1251": "оеаинтсрвлкіп",
    "cp1253": "αοιετσνηυρπκάέίό",
    "cp1255": "יוהלתרמאבנש",
    "cp1256": "اليمونرتبةد",
    "cp874": "านรอกเ่้มงัยวดลี",
}
_EAST_ASIAN = ["cp932", "gb18030", "cp950", "cp949", "euc_jp"]
_OTHERS = [*_ALPHABETS, *_EAST_ASIAN, "koi8_r", "cp866"]
# A byte with no meaning, or a Hebrew or Greek final letter inside a word.
_IMPOSSIBLE = re.compile(r"\ufffd|[ךםןףץς]\w")
_RUN = re.compile(r"[À-ɏ]{4}|^(?=.*\w)[^A-Za-z]{3,}$")


def code_page(words: Sequence[bytes]) -> str | None:
    """The one code page in which the words read well, or None if that is not clear."""
    latin = {name: _latin_score(words, name) for name in _LATIN}
    best = max(latin, key=lambda name: latin[name] + 0.03 * (name == "cp1252"))
    if latin[best] >= 0.8:
        return best
    if sum(map(len, set(words))) < 12:
        return None
    shares = sorted((_share(words, name, common), name) for name, common in _ALPHABETS.items())
    (second, _), (first, name) = shares[-2:]
    return name if first >= max(0.45, 1.3 * second) else _detected(b" ".join(words))


def _detected(text: bytes) -> str | None:
    """Nearly any bytes are some text in a code page of one byte, so that must be a language."""
    from charset_normalizer import from_bytes

    match = from_bytes(text, cp_isolation=_OTHERS).best()
    is_clear = match and (match.encoding in _EAST_ASIAN or match.coherence >= 0.3)
    return match.encoding if match and is_clear else None


def _latin_score(words: Sequence[bytes], name: str) -> float:
    letters = frozenset(_LATIN[name] + _LATIN[name].upper())

    def reads_well(word: str) -> bool:
        return (
            all(letter.isascii() or letter in letters for letter in word)
            and not _RUN.search(word)
            and not any(
                (before.islower() and letter.isupper() and not letter.isascii())
                or (before.isalpha() and after.isalpha() and not _fits_in_a_word(letter))
                for before, letter, after in zip(word, word[1:], f"{word[2:]} ", strict=False)
            )
        )

    return sum(reads_well(word.decode(name, "replace")) for word in words) / len(words)


def _fits_in_a_word(letter: str) -> bool:
    return letter.isalpha() or letter in "’´–—…·\xa0"


def _share(words: Sequence[bytes], name: str, common: str) -> float:
    text = b" ".join(words).decode(name, "replace")
    letters = [letter for letter in text if not letter.isascii()]
    faults = len(_IMPOSSIBLE.findall(text))
    return (sum(letter in common for letter in letters) - 5 * faults) / len(letters)
