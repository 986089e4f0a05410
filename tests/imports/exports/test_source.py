import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from app import limits
from app.errors import InvalidInputError, UnreadableFileError
from app.imports.exports import read_bugs


def table(title="Crash"):
    return f"id,title,created_at\n1,{title},2024-03-04\n"


def zipped(*contents):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"export{number}.csv", content)
    return out.getvalue()


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lambda data: bz2.compress(data, 1), lzma.compress, zipped]
)
def test_a_packed_file_is_read_up_to_the_limit_and_refused_if_cut_short(read, pack, monkeypatch):
    packed = pack(table().encode())
    assert read(packed).ids == ["1"]
    with pytest.raises(UnreadableFileError, match="damaged or cut short"):
        read(packed[:-9])
    monkeypatch.setattr(limits, "MAX_DECOMPRESSED_BYTES", 20)
    with pytest.raises(UnreadableFileError, match="holds more than"):
        read(packed)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"%PDF-1.7", "a PDF document"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old Excel workbook"),
        (bytes(range(256)), "not text"),
        (zipped("a", "b"), "archive of 2 files"),
        (b"<!DOCTYPE html>\n<html><body>Sign in", "a web page"),
        (b"Some notes\nabout nothing\n", "no column for id"),
    ],
)
def test_a_file_that_is_no_export_is_called_what_it_is(read, content, cause):
    with pytest.raises(UnreadableFileError, match=cause):
        read(content)


def test_a_path_that_is_no_file_is_refused(tmp_path):
    with pytest.raises(UnreadableFileError, match="is a folder"):
        read_bugs(tmp_path)
    with pytest.raises(UnreadableFileError, match="does not exist"):
        read_bugs(tmp_path / "bugs.csv")


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("cp1252", "Größe für “Café” – 5 €"),
        ("cp1250", "Błąd przy drukowaniu żółtej strony"),
        ("cp1254", "Ödeme sırasında Şifre ekranı ÇIKIŞ Ğ"),
        ("cp1251", "Программа падает при печати"),
        ("cp1253", "Σφάλμα κατά την εκτύπωση"),
        (
            "koi8_r",
            "Программа падает при печати большого документа и несохраненные данные теряются",
        ),
        ("cp950", "列印時程式出錯，使用者無法儲存檔案"),
        ("cp932", "印刷するとアプリが落ちる"),
        ("gb18030", "打印时程序出错，用户无法保存文件"),
        ("cp949", "인쇄할 때 프로그램이 종료됩니다"),
    ],
)
def test_a_code_page_is_recognised_and_named(read, encoding, title):
    reading = read(table(title).encode(encoding))
    assert reading.bugs[0].title == title
    assert f"read as {encoding}" in reading.notes


def test_an_unclear_code_page_is_refused_until_the_option_settles_it(read):
    content = table("Сбой").encode("cp1251")
    with pytest.raises(UnreadableFileError, match="--encoding"):
        read(content)
    assert read(content, encoding="windows-1251").bugs[0].title == "Сбой"


@pytest.mark.parametrize(
    ("encoding", "cause"),
    [("utf-8", "not valid utf-8"), ("klingon", "not a text enc"), ("hex", "not a text enc")],
)
def test_a_wrong_encoding_is_refused(read, encoding, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(table("Café").encode("cp1252"), encoding=encoding)


def test_the_encoding_is_judged_on_the_whole_file(read):
    filler = "".join(f"{n},{'a' * 1900},2024-03-04\n" for n in range(2, 700))
    content = f"{table()}{filler}700,Café,2024-03-04\n".encode("cp1252")
    assert read(content).bugs[-1].title == "Café"


def test_a_stray_byte_does_not_spoil_a_utf8_file(read):
    reading = read(table("Сбой").encode() + b"2,Caf\xe9,2024-03-04\n")
    assert [bug.title for bug in reading.bugs] == ["Сбой", "Café"]
    assert "stray bytes" in reading.notes


def test_a_line_beyond_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_RECORD_LENGTH", 100)
    with pytest.raises(UnreadableFileError, match="longer than 100"):
        read(table("a" * 200))


def test_an_archive_that_claims_an_unknown_version_is_damaged(read):
    packed = bytearray(zipped(table()))
    packed[packed.index(b"PK\x01\x02") + 6] = 200
    with pytest.raises(UnreadableFileError, match="damaged"):
        read(bytes(packed))


def test_an_archived_file_with_no_name_is_read(read, sample):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(zipfile.ZipInfo(""), sample("plain.csv"))
    assert read(packed.getvalue()).bugs == read(sample("plain.csv")).bugs
