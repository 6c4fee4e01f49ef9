"""Files that real programs write in odd ways, and ones that could take all the time or memory."""

import zipfile

import openpyxl
import pytest
from helpers import read

from domainclust import DomainclustError
from domainclust.corpus.markup import text_of_page, without_markup

TURNS = [("Mira Oak", "0:03", "Shall we start"), ("[iPhone]", "0:09", "I am here"), ("Mira Oak", "0:15", "Good")]


def texts(path):
    return [text for text, _ in read(path)]


def word_file(path, paragraphs):
    runs = ("<w:br/>".join(f"<w:t>{line}</w:t>" for line in lines) for lines in paragraphs)
    body = "".join(f"<w:p><w:r>{run}</w:r></w:p>" for run in runs)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("word/document.xml", f'<w:document xmlns:w="urn:w"><w:body>{body}</w:body></w:document>')
    return path


def test_a_transcript_has_a_row_for_each_turn_also_in_word_and_from_a_phone(tmp_path):
    turns = [(f"{speaker}   {time}", text) for speaker, time, text in TURNS]
    (tmp_path / "a.txt").write_text("\n\n".join(map("\n".join, turns)))
    assert texts(tmp_path / "a.txt") == texts(word_file(tmp_path / "a.docx", turns)) == [text for *_, text in TURNS]
    assert texts(word_file(tmp_path / "letter.docx", [["Dear all"], ["Thank you"]])) == ["Dear all\nThank you"]


def test_times_need_no_leading_zeros(tmp_path):
    cues = [("0:0:0.0 --> 0:0:5.320", "Hello there"), ("0:0:5.320 --> 0:1:9.5", "Good morning")]
    (tmp_path / "a.vtt").write_text("\n\n".join(["WEBVTT", *map("\n".join, cues)]))
    in_word = word_file(tmp_path / "a.docx", [[times.replace(">", "&gt;"), text] for times, text in cues])
    assert texts(tmp_path / "a.vtt") == texts(in_word) == ["Hello there", "Good morning"]


def test_a_publishers_tags_go():
    abstract = "<jats:title>Aim</jats:title><jats:p>We study <jats:italic>E. coli</jats:italic>.</jats:p>"
    assert without_markup(abstract) == "Aim\nWe study E. coli."


def test_a_tag_with_very_many_attributes_keeps_its_text():
    attributes = " ".join(f"a{number}=1" for number in range(100_000))
    assert text_of_page(f"<p {attributes}>Words</p>") == "Words"


def test_abbreviations_that_double_are_refused_at_the_limit(tmp_path):
    strings = ['@string{s0 = "ab"}', *(f"@string{{s{n + 1} = s{n} # s{n}}}" for n in range(40))]
    (tmp_path / "a.bib").write_text("\n".join([*strings, "@article{key, title = s40}"]))
    with pytest.raises(DomainclustError, match="over 1,000,000 characters"):
        read(tmp_path / "a.bib")


def test_a_stray_cell_far_to_the_right_is_refused_and_a_merged_whole_column_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in [("text", "label"), ("The first few words", "a"), ("The next few words", None)]:
        book.active.append(row)
    book.active.merged_cells.add("B2:B1048576")
    book.save(tmp_path / "merged.xlsx")
    assert read(tmp_path / "merged.xlsx") == [("The first few words", "a"), ("The next few words", "a")]
    book.active["XFD3"] = "stray"
    book.save(tmp_path / "stray.xlsx")
    with pytest.raises(DomainclustError, match="Row 3 .* beyond column 2,000"):
        read(tmp_path / "stray.xlsx")
