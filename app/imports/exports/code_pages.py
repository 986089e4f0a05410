"""Which legacy code page a file uses, judged by the words in it that are not UTF-8.

General detectors guess wildly on the few such words of a small export, so each code page is scored
by how much of the text it turns into the common letters of its languages.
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
# Letters that make up over half of a text, or a fifth of it where there are thousands.
_ALPHABETS = {
    "cp1251": "оеаинтсрвлкіп",
    "cp1253": "αοιετσνηυρπκάέίό",
    "cp1255": "יוהלתרמאבנש",
    "cp1256": "اليمونرتبةد",
    "cp874": "านรอกเ่้มงัยวดลี",
}
_SYLLABLES = {
    "cp932": "のをにはがでとしすまんいるなせたてれかりっきさあらンースルトイフ",
    "gb18030": "的一是不了在有无法中时用文件为个到出错误后能数据示以上和名行定没开页面程序户",
    "cp950": "的一是不了在有無法中時用檔案為個到出錯誤後能資料示以上和名行定沒開頁面程式使",
    "cp949": "다이니는에을를의지하가로서스기습수없합시사용일정있않한할때면됩오",
}
# A byte with no meaning, or a Hebrew or Greek final letter inside a word.
_IMPOSSIBLE = re.compile(r"\ufffd|[ךםןףץς]\w")
_RUN = re.compile(r"[À-ɏ]{4}|^(?=.*\w)[^A-Za-z]{3,}$")


def code_page(words: Sequence[bytes]) -> str | None:
    """The one code page in which the words read well, or None if that is not clear."""
    latin = {name: _latin_score(words, name) for name in _LATIN}
    others = {
        **{name: _share(words, name, common) / 0.6 for name, common in _ALPHABETS.items()},
        **{name: _share(words, name, common) / 0.25 for name, common in _SYLLABLES.items()},
    }
    best = max(latin, key=lambda name: latin[name] + 0.03 * (name == "cp1252"))
    if latin[best] >= 0.8:
        return best
    first, second = sorted(others, key=others.__getitem__, reverse=True)[:2]
    is_enough = sum(map(len, set(words))) >= 12
    if is_enough and others[first] >= 0.75 and others[first] >= 1.3 * others[second]:
        return first
    return None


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
