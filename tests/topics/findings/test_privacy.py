"""What is sent on holds none of the values that are planted here, in any byte."""

import io
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from helpers import csv_rows, topic_rows, write_table
from hypothesis import given
from hypothesis import strategies as st

from domainclust import DomainClusterer
from domainclust.topics.description.masking import masked
from domainclust.topics.description.tokens import tokens_of

SENT_ON = ("report.html", "findings.html", "findings.xlsx", "quotations.csv", "model/model.json", "model/arrays.npz")
HEADER = "name", "mail", "born", "ticket", "ward", "sent", "label", "comment"
MARKS = {
    "name": "Zqxname",
    "mail": "zqxbox",
    "born": "1931-",
    "ticket": "ZQXT",
    "label": "zqxlabel",
    "address in a text": "zqxwho",
    "phone number in a text": "7946",
    "long number in a text": "88442211",
    "dropped row": "zqxdropped",
    "row that is set aside": "Zqxnothing",
}


@pytest.fixture
def survey(tmp_path):
    """Ids have a blank and a repeat, names recur, and the ward "tiny" has three rows."""
    rows = [
        (
            f"Zqxname {n % 7}",
            f"zqxbox{n}@example.org",
            f"1931-{1 + n % 12:02}-{1 + n % 28:02}",
            f"ZQXT{n // 2}" if n else "",
            "tiny" if n % 60 == 7 else "east" if n % 2 else "west",
            f"2025-{1 + n % 4:02}-{10 + n % 9}",
            f"zqxlabel {label}",
            f"{text}{' zqxdropped' * (label == 'music')}, zqxwho{n}@example.org, +44 20 7946 0{n:03}, no. 88442211{n}",
        )
        for n, (label, text) in enumerate(topic_rows())
    ]
    rows += [("", "", "", "", "east", "2025-01-01", "", "Zqxnothing")] * 12
    return write_table(tmp_path / "survey.csv", rows, HEADER)


def bytes_in(content):
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content
    archive = zipfile.ZipFile(io.BytesIO(content))
    return b"".join(bytes_in(archive.read(name)) for name in archive.namelist())


def marks_in(folder, names=SENT_ON):
    content = b"".join(bytes_in((folder / name).read_bytes()) for name in names).lower()
    spellings = {what: [mark.lower().encode(code) for code in ("utf-8", "utf-32-le")] for what, mark in MARKS.items()}
    # Four digits may occur in any hash or coordinate, so the phone number is sought with its area code.
    spellings["phone number in a text"] = [b"20 7946"]
    return {what for what, own in spellings.items() if any(each in content for each in own)}


@pytest.fixture
def coded(cli, survey):
    columns = "data.text_column=comment", "data.group_column=ward", "data.time_column=sent"
    folder = cli(
        survey, "k=4", "data.clean=false", "pca.balance=false", *columns, "quotations=200", "export=true"
    ).folder
    clusterer = DomainClusterer.open(folder).set_aside("Zqxnothing")
    clusterer.drop(*set(clusterer.labels_[120:180].tolist()))
    clusterer.report(folder)
    return folder


@pytest.mark.slow
def test_nothing_planted_is_sent_on_until_the_user_lets_it_through(cli, coded, tmp_path):
    assert marks_in(coded, ["clustered.csv"]) == set(MARKS)  # The user's own file keeps all, and the search finds it.
    assert marks_in(coded) == set()
    assert str(tmp_path).encode() not in b"".join((coded / name).read_bytes() for name in SENT_ON)
    chosen = cli("task=edit", f"run={coded}", "privacy.columns=[Name,label]", "report=true").folder
    for name in ("report.html", "findings.xlsx", "quotations.csv"):
        assert marks_in(chosen, [name]) == {"name", "label"}
    later = cli("task=edit", f"run={chosen}", "privacy.redact=false", "report=true").folder
    assert marks_in(later) == {"name", "label", *(what for what in MARKS if "in a text" in what)}
    assert "nmae" in cli("task=edit", f"run={coded}", "privacy.columns=[nmae]", status=1).err


@pytest.mark.slow
def test_a_group_too_small_to_hide_in_stands_beside_no_text(coded):
    quotations = csv_rows(coded / "quotations.csv")
    assert list(quotations[0]) == ["cluster", "name", "id", "text", "ward", "sent"]
    assert {row["ward"] for row in quotations if int(row["id"]) % 60 == 7} == {""}
    assert {row["ward"] for row in quotations} == {"", "east", "west"}
    assert "tiny" in {row["group"] for row in csv_rows(coded / "groups.csv")}


@pytest.mark.slow
def test_the_findings_alone_hold_no_row_but_the_quotations(coded):
    texts = [text for _, text in topic_rows()[:120]]
    in_page = {name: sum(text in (coded / name).read_text("utf-8") for text in texts) for name in SENT_ON[:2]}
    assert in_page["report.html"] == 120 and 0 < in_page["findings.html"] < 40


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("write to jo.o'neil+x@mail.example.co.uk.", "write to [address]."),
        ("call (020) 7946-0958 or +1 555.010.9999 now", "call [number] or [number] now"),
        ("電話は０３－１２３４－５６７８です", "電話は[number]です"),
        ("card 4111 1111 1111 1111, order A123456", "card [number], order A[number]"),
        ("waited 45 minutes on 2025-03-04, or 3.4.2025, in 2019-2020 for £1,200 @home", None),
    ],
)
def test_masking(text, shown):
    assert masked(text) == (shown or text)


@given(
    st.text("ab 19-+(@.\n"), st.integers(10**8, 10**11), st.sampled_from(["", " ", "-", "."]), st.text("ab 19-+(@.\n")
)
def test_a_phone_number_is_masked_in_any_surroundings(before, digits, gap, after):
    number = gap.join(["0" + str(digits)[:-7], str(digits)[-7:-4], str(digits)[-4:]])
    assert number not in (shown := masked(f"{before} {number} {after}")) and "[number]" in shown


@pytest.mark.parametrize("address", ["josé.quux@post.es", "sean.o’quux@post.ie", "hans@müller-quux.de"])
def test_no_part_of_an_address_becomes_a_keyword(address):
    assert tokens_of(f"Write to {address} soon") == ["Write", "to", ".", "soon"] and masked(address) == "[address]"


def test_groups_that_masking_makes_alike_keep_their_own_figures(cli, tmp_path):
    rows = [("100001" if n % 3 else "100002", text) for n, (_, text) in enumerate(topic_rows())]
    source = write_table(tmp_path / "stores.csv", rows, ("store", "text"))
    folder = cli(f"data.path={source}", "data.group_column=store", "k=3").folder
    header, *lines = openpyxl.load_workbook(folder / "findings.xlsx")["Groups"].values
    assert {(line[0], line[header.index("share is of")]) for line in lines} == {("[number] 1", 120), ("[number] 2", 60)}


def test_the_workbook_masks_the_keywords_that_an_earlier_model_kept(cli, labelled, tmp_path):
    clusterer = DomainClusterer.open(cli(labelled, "k=3").folder)
    findings = clusterer._findings
    analysis = replace(findings.analysis, keywords_of=lambda _: ["card 4111222233334444"])
    analysis.write_workbook(tmp_path, findings.settings.privacy, "A title", [])
    sheet = list(openpyxl.load_workbook(tmp_path / "findings.xlsx")["Topics"].values)
    assert {row[2] for row in sheet[1:]} == {"card [number]"}
