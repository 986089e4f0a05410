"""Why two general jobs are done here. When one of these fails, the library can take over."""

import json

import ijson
import pytest
from charset_normalizer import from_bytes


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("cp1252", "La contraseña de Peña caduca cada año"),
        ("cp1250", "Błąd przy drukowaniu żółtej strony"),
        ("cp1251", "Программа падает при печати"),
        ("cp1255", "התוכנית קורסת בזמן הדפסה"),
    ],
)
def test_charset_normalizer_misreads_a_small_export_in_an_alphabet(read, encoding, title):
    content = f"id,title,created_at\n1,{title},2024-03-04\n".encode(encoding)
    assert title not in str(from_bytes(content).best())
    assert read(content).bugs[0].title == title


ISSUE = {"id": 1, "title": "Crash", "created_at": "2024-03-04"}


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(json.dumps([ISSUE | {"assignee": float("nan")}]), id="from a data frame"),
        pytest.param(f"[{json.dumps(ISSUE)},]", id="last issue deleted by hand"),
        pytest.param(json.dumps([ISSUE | {"body": "a\tb"}]).replace("\\t", "\t"), id="pasted tab"),
    ],
)
def test_ijson_refuses_ordinary_exports(read, text):
    with pytest.raises(ijson.JSONError):
        list(ijson.items(text.encode(), "item"))
    assert [(bug.id, bug.assignee) for bug in read(text).rows] == [("1", None)]
