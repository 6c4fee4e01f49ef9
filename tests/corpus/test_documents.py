"""Mail, subtitles, and Word, PDF and HTML files."""

import logging
import sys
from email.message import EmailMessage

import pytest
from helpers import read, topic_rows
from hypothesis import given
from hypothesis import strategies as st
from saving import escape, pdf, word_document, zipped

from domainclust import DomainclustError
from domainclust.corpus.sentences import sentences_of

ROWS = topic_rows(2)


def mail(text, subject=None, **options):
    (message := EmailMessage()).set_content(text, **options)
    message.add_attachment(b"not read", maintype="text", subtype="plain", filename="a.txt")
    message["From"] = "a@example.org"
    if subject:
        message["Subject"] = subject
    return bytes(message)


def page(text):
    furniture = (
        "<style>p { margin: 0 }</style><script>if (a < b) go('<p>')</script><nav>Home</nav><!-- <p>draft</p> -->"
    )
    return f'<!DOCTYPE html><html>{furniture}<img src="http://127.0.0.1:9/a.png"><p>{escape(text)}</p></html>'.encode()


SAVERS = {"docx": word_document, "html": page, "eml": mail, "pdf": pdf}


@pytest.mark.parametrize("suffix", SAVERS)
def test_a_folder_gives_a_text_for_each_file_labelled_by_its_subfolder(tmp_path, suffix):
    for number, (label, text) in enumerate(ROWS):
        (tmp_path / "all" / label).mkdir(parents=True, exist_ok=True)
        (tmp_path / "all" / label / f"{number}.{suffix}").write_bytes(SAVERS[suffix](text))
    assert sorted(read(tmp_path / "all")) == sorted((text, label) for label, text in ROWS)


@given(
    st.lists(st.sampled_from(["a", "<b>", "&amp;", "Größe", "From", "--", "中文", '"']), min_size=1),
    st.sampled_from(["docx", "html", "eml"]),
)
def test_a_random_document_is_read_back(tmp_path_factory, words, suffix):
    (path := tmp_path_factory.mktemp("one") / f"a.{suffix}").write_bytes(SAVERS[suffix](text := " ".join(words)))
    assert read(path) == [(text, None)]


def test_a_scan_is_named_and_a_missing_extra_too(tmp_path, caplog, monkeypatch):
    caplog.set_level(logging.INFO, "domainclust")
    (tmp_path / "letter.pdf").write_bytes(pdf("Dear all"))
    (tmp_path / "scan.pdf").write_bytes(pdf(""))
    assert read(tmp_path) == [("Dear all", None), ("", None)] and "No text in 'scan.pdf'" in caplog.text
    monkeypatch.setitem(sys.modules, "pypdf", None)
    with pytest.raises(DomainclustError, match=r"pip install \"\.\[pdf\]\""):
        read(tmp_path)


def test_a_manual_beside_a_table_is_left_out(tmp_path, caplog):
    (tmp_path / "a.csv").write_text("text\nsome words\n")
    (tmp_path / "manual.docx").write_bytes(word_document("How to"))
    assert read(tmp_path) == [("some words", None)] and "manual.docx" in caplog.text


def test_word_leaves_out_deleted_text_and_second_copies(tmp_path):
    body = "<p><t>one</t><tab/><t>t</t><t>wo</t><del><delText>gone</delText></del><Fallback><t>two</t></Fallback></p>"
    (tmp_path / "a.docx").write_bytes(zipped({"word/document.xml": f"<document>{body}<p><t>three</t></p></document>"}))
    assert read(tmp_path / "a.docx") == [("one two\nthree", None)]


def test_a_page_in_the_encoding_that_it_declares(tmp_path):
    (tmp_path / "a.html").write_bytes('<meta charset="windows-1251"><h1>Да</h1>нет'.encode("cp1251"))
    assert read(tmp_path / "a.html") == [("Да\nнет", None)]


def test_a_mail_is_its_subject_and_body_however_they_are_encoded(tmp_path):
    mails = [
        mail("Grüße\n>From here on", "Über uns", charset="latin-1", cte="quoted-printable"),
        mail("<p>Only <b>HTML</b></p>\nFrom the desk", subtype="html"),
    ]
    (tmp_path / "Inbox").write_bytes(b"".join(b"From - Tue Apr  1 09:00:00 2025\n" + each + b"\n" for each in mails))
    assert read(tmp_path / "Inbox") == [("Über uns\nGrüße\nFrom here on", None), ("Only HTML\nFrom the desk", None)]


@pytest.mark.parametrize(
    "content",
    [
        "1\r\n00:00:01,000 --> 00:00:02,000\r\n<i>Two</i>\r\nlines\r\n\r\n"
        "2\r\n00:00:03,000 --> 00:00:04,000\r\n{\\an8}12\r\n",
        "1\n00:00:01,000 --> 00:00:02,000\nTwo\n\nlines\n2\n00:00:03,000 --> 00:00:04,000\n12\n\n",
        "WEBVTT\nKind: captions\n\nSTYLE\n::cue {}\n\n"
        "intro\n00:01.000 --> 00:02.000 align:start\n<v Ann>Two lines\n\n00:03.000 --> 00:04.000\n12",
    ],
)
def test_subtitles_give_a_text_for_each_cue(tmp_path, content):
    (tmp_path / "a.txt").write_bytes(content.encode())
    assert read(tmp_path / "a.txt") == [("Two lines", None), ("12", None)]


def test_sentences_part_by_unicodes_rules():
    text = "Mr. Lee paid 3.50 for a\nwrapped line. Why?\n第一句。第二句。"
    assert sentences_of(text) == ["Mr. Lee paid 3.50 for a wrapped line.", "Why?", "第一句。", "第二句。"]
