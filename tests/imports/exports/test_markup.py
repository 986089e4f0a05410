import pytest

from app import limits
from app.errors import InvalidInputError, UnreadableFileError
from app.imports.exports import markup


def test_a_bug_that_bugzilla_withheld_is_reported_with_its_line(read, sample):
    withheld = '<bug error="NotPermitted"><bug_id>7</bug_id></bug>\n</bugzilla>'
    text = "\n" + sample("bugzilla.xml").replace("</bugzilla>", withheld)
    reading = read(text)
    assert reading.ids == ["101", "102"]
    assert "'7': 'NotPermitted'" in reading.rejected[text.count("\n") - 1]


def test_a_control_character_in_a_pasted_log_does_not_spoil_the_file(read, sample):
    text = sample("bugzilla.xml")
    assert read(text.replace("look.", "look\x08.")).rows == read(text).rows


def test_a_declared_encoding_is_believed(read, sample):
    text = sample("bugzilla.xml").replace("UTF-8", "koi8-r").replace("é", "ж")
    assert read(text.encode("koi8-r")).bugs[0].title.startswith("Cafж")


def test_the_dtd_is_not_loaded(read, sample, tmp_path):
    dtd = tmp_path / "bugzilla.dtd"
    dtd.write_text('<!ATTLIST bug error CDATA "loaded">')
    assert read(sample("bugzilla.xml").replace("bugzilla.dtd", dtd.as_uri())).ids == ["101", "102"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE bugzilla [<!ENTITY a "b">]><bugzilla>&a;</bugzilla>', "declares entities"),
        ("<bugzilla>\n<bug>\n<bug_id>1", "cut short on line 3"),
        ("<bugzilla>\n<bug>a & b</bug></bugzilla>", "on line 2"),
        ("<bugzilla>" + "<a>" * 200, "nested too deeply"),
        ("<project><name>Till</name></project>", "XML that begins with 'project'"),
    ],
    ids=lambda value: value[:30],
)
def test_xml_that_cannot_be_read_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(UnreadableFileError, match=cause):
        read(text)


def test_attachments_do_not_count_towards_the_limit_on_one_issue(read, sample, monkeypatch):
    monkeypatch.setattr(markup, "_CHUNK", 100)
    monkeypatch.setattr(limits, "MAX_RECORD_LENGTH", 2000)
    text = sample("bugzilla.xml")
    assert read(text.replace("AAAA", "A" * 9000)).ids == ["101", "102"]
    with pytest.raises(UnreadableFileError, match="longer than 2,000"):
        read(text.replace("look", "A" * 9000))


def test_xml_has_no_columns_to_choose(read, sample):
    with pytest.raises(InvalidInputError, match="Leave out --column"):
        read(sample("bugzilla.xml"), columns={"title": "product"})
