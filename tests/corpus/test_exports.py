"""Conversations, and tables as survey tools, spreadsheets and data lakes export them."""

import io
import json
import logging
import re
import shlex
import zipfile

import openpyxl
import pandas
import pyarrow
import pyarrow.parquet
import pytest
from helpers import csv_rows, json_lines, read, topic_rows, write_table
from saving import tmx, workbook, zipped

from domainclust import DomainClusterer, DomainclustError

TEXTS = [text for _, text in topic_rows(8)]
OTHERS = [text for _, text in topic_rows(8, seed=1)]
QUESTION = "If you could change one thing, what's it? (optional)"
REPLY = "Let me look into that."
LAYOUTS_OF_CHAT = {
    "messages": lambda text: {"messages": [{"role": "user", "content": text}, {"role": "assistant", "content": REPLY}]},
    "from and value": lambda text: {
        "conversations": [{"from": "human", "value": text}, {"from": "gpt", "value": REPLY}]
    },
    "parts": lambda text: {
        "id": 1,
        "log": [
            {
                "role": "user",
                "content": [{"type": "image_url", "image_url": {"url": "x"}}, {"type": "text", "text": text}],
            },
            {"role": "assistant", "content": None, "tool_calls": []},
            {"role": "model", "parts": [{"text": REPLY}]},
        ],
    },
    "a list a line": lambda text: [{"role": "user", "content": text}, {"role": "assistant", "content": REPLY}],
}


@pytest.fixture(autouse=True)
def notes(caplog):
    caplog.set_level(logging.INFO, "domainclust")


def texts_of(path, **options):
    return [text for text, _ in read(path, **options)]


def write_lines(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


@pytest.mark.parametrize("layout", LAYOUTS_OF_CHAT)
def test_a_conversation_is_the_users_turns_unless_roles_are_named(tmp_path, layout, caplog):
    path = write_lines(tmp_path / "a.jsonl", map(LAYOUTS_OF_CHAT[layout], TEXTS))
    assert texts_of(path) == TEXTS and "turns by user" in caplog.text
    assert texts_of(path, roles=["user", "assistant"]) == [f"{text}\n{REPLY}" for text in TEXTS]
    with pytest.raises(DomainclustError, match="by clerk.*assistant, user"):
        read(path, roles=["clerk"])


def test_turns_without_a_user_are_all_read(tmp_path, caplog):
    path = write_lines(tmp_path / "a.jsonl", ({"turns": [text, REPLY], "tags": ["a", "b"]} for text in TEXTS))
    assert texts_of(path) == [f"{text}\n{REPLY}" for text in TEXTS] and "every turn" in caplog.text
    assert texts_of(path, roles=["user"]) == TEXTS


@pytest.mark.parametrize("written", [json.dumps, repr])
def test_conversations_in_the_cells_of_a_csv(tmp_path, written):
    rows = [(n, written(LAYOUTS_OF_CHAT["a list a line"](text))) for n, text in enumerate(TEXTS)]
    assert texts_of(write_table(tmp_path / "a.csv", rows, ("id", "history"))) == TEXTS


def test_the_class_and_the_command_take_conversations(cli, tmp_path, word_vectors):
    records = list(map(LAYOUTS_OF_CHAT["messages"], TEXTS))
    folder = cli(write_lines(tmp_path / "a.jsonl", records), "k=3", "data.roles=[user]", "export=true").folder
    assert [row["messages"] for row in json_lines(folder / "clustered.jsonl")] == [each["messages"] for each in records]
    clusterer = DomainClusterer(3, encoder="word2vec", settings={"encoder.path": word_vectors}, cache_dir=tmp_path)
    expected = [row["cluster"] for row in json_lines(folder / "assignments.jsonl")]
    assert clusterer.fit_predict([each["messages"] for each in records]).tolist() == expected


@pytest.mark.parametrize("suffix", ["csv", "json", "parquet", "xlsx"])
def test_a_title_joins_its_body_and_other_prose_is_named(tmp_path, suffix, caplog):
    table = pandas.DataFrame({"title": TEXTS, "body": [None, *OTHERS[1:]], "reply": OTHERS})
    save = {"csv": table.to_csv, "json": table.to_json, "parquet": table.to_parquet, "xlsx": table.to_excel}[suffix]
    save(path := tmp_path / f"a.{suffix}", **({} if suffix == "json" else {"index": False}))
    assert texts_of(path) == [TEXTS[0], *map("{}\n{}".format, TEXTS[1:], OTHERS[1:])]
    assert "Not read: 'reply'." in caplog.text and "data.text_column=[1,2,3] joins" in caplog.text
    assert texts_of(path, text_column=["reply", 1]) == list(map("{}\n{}".format, OTHERS, TEXTS))
    assert texts_of(path, text_column="body") == ["", *OTHERS[1:]]


@pytest.mark.parametrize(
    "headers",
    [
        [("Day", "Done", "Q1", "Q2"), ("Start day", "Progress", "Pleased?", QUESTION), ['{"ImportId":"x"}'] * 4],
        [("Day", "Done", "Q1", "Q2"), ("Start day", "Progress", "Pleased?", QUESTION)],
        [("Day", "Which do you use?", "", QUESTION), ("", "Phone", "Desk", "Open-Ended Response")],
    ],
    ids=["three rows", "two rows", "options below"],
)
def test_a_surveys_header_rows_are_no_answers_and_are_exported(cli, tmp_path, headers):
    rows = [(f"2025-01-{n + 1:02}", 100, "Yes", text) for n, text in enumerate(TEXTS)]
    path = write_table(tmp_path / "a.csv", [*headers[1:], *rows], headers[0])
    assert texts_of(path) == texts_of(path, text_column=QUESTION) == TEXTS
    exported = pandas.read_csv(cli(path, "k=3", "export=true").folder / "clustered.csv", header=None, na_filter=False)
    assert exported.iloc[: len(headers), :4].to_numpy().tolist() == list(map(list, headers))
    assert exported.iloc[len(headers) :, 3].tolist() == TEXTS and exported.iloc[0, 4] == "cluster"


def test_a_first_answer_without_a_date_is_no_header(tmp_path):
    rows = [("" if n == 0 else "2025-01-01", text) for n, text in enumerate(TEXTS)]
    assert texts_of(write_table(tmp_path / "a.csv", rows, ("day", "text"))) == TEXTS


def test_of_two_open_questions_each_choice_works_when_pasted(cli, tmp_path):
    rows = [("3/1/2025 9:15", *pair) for pair in zip(TEXTS, OTHERS, strict=True)]
    path = write_table(tmp_path / "a.csv", rows, ("Timestamp", "Tell us what went wrong, in your own words.", QUESTION))
    refusal = cli(path, status=1).err
    choices = [shlex.split(line, comments=True) for line in re.findall(r"^  data.*", refusal, re.MULTILINE)]
    for typed, expected in zip([*choices, [f"data.text_column={QUESTION}"]], (TEXTS, OTHERS, OTHERS), strict=True):
        assert [row["text"] for row in json_lines(cli(path, "k=2", *typed).folder / "assignments.jsonl")] == expected
    both = cli(path, "k=2", "data.text_column=[2,3]").folder
    assert json_lines(both / "assignments.jsonl")[0]["text"] == f"{TEXTS[0]}\n{OTHERS[0]}"
    assert texts_of(write_table(path, [row[:2] for row in rows], ("Timestamp", QUESTION))) == TEXTS


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
def test_json_as_pandas_writes_it(tmp_path, orient):
    pandas.DataFrame({"n": range(len(TEXTS)), "comment": TEXTS}).to_json(path := tmp_path / "a.json", orient=orient)
    assert texts_of(path) == TEXTS


def test_records_in_a_wrapper_with_a_text_of_its_own_and_a_field_three_levels_down(tmp_path, caplog):
    records = [{"ticket": {"first": {"text": text}}} for text in TEXTS]
    path = write_lines(tmp_path / "a.json", [{"content": "All tickets of the spring", "tickets": records}])
    assert texts_of(path) == texts_of(path, text_column="ticket.first.text") == TEXTS and "'tickets'" in caplog.text
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(records), tmp_path / "a.parquet")
    assert texts_of(tmp_path / "a.parquet") == TEXTS


def test_a_large_wrapper_is_read_up_to_a_limit(tmp_path, monkeypatch):
    path = write_lines(tmp_path / "a.json", [{"data": [{"text": "word " * 2000}] * 500}])
    assert len(read(path)) == 500
    monkeypatch.setattr("domainclust.corpus.readers.wrapped_json.MAX_CHARACTERS", 3_000_000)
    with pytest.raises(DomainclustError, match="limit.*JSON Lines"):
        read(path)


@pytest.mark.parametrize(
    "cover", [[["Spring survey"], ["The answers are on the next sheet, one a row."]], [["Owner", "Sales"]]]
)
def test_a_cover_sheet_is_passed_over(tmp_path, cover, caplog):
    book = openpyxl.load_workbook(io.BytesIO(workbook([{"n": 1, "remark": text} for text in TEXTS])))
    first = book.create_sheet("Read me", 0)
    for row in cover:
        first.append(row)
    book.save(path := tmp_path / "a.xlsx")
    assert texts_of(path) == TEXTS and "sheet 'Sheet' of" in caplog.text


def test_an_exported_workbook_keeps_the_users_cells(cli, tmp_path):
    rows = [{"label": "first", "zip": 2134, "share": 0.25, "lookup": "#N/A", "text": text} for text in TEXTS]
    book = openpyxl.load_workbook(io.BytesIO(workbook(rows)))
    sheet = book.active
    sheet["B2"].number_format, sheet["C2"].number_format, sheet["A5"] = "00000", "0%", "second"
    sheet.merge_cells("A5:A25")
    book.save(path := tmp_path / "a.xlsx")
    assert [label for _, label in read(path)] == ["first"] * 3 + ["second"] * 21
    exported = openpyxl.load_workbook(cli(path, "k=3", "export=true").folder / "clustered.xlsx").active
    cells = [(cell.value, cell.number_format, cell.data_type) for cell in exported[2][1:4]]
    assert cells == [(2134, "00000", "n"), (0.25, "0%", "n"), ("#N/A", "General", "e")]


def test_a_strict_workbook_is_read(tmp_path):
    with zipfile.ZipFile(io.BytesIO(workbook([{"text": text} for text in TEXTS]))) as usual:
        pattern = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
        files = {name: re.sub(pattern, rb"purl.oclc.org/ooxml/\1/", usual.read(name)) for name in usual.namelist()}
    (tmp_path / "a.xlsx").write_bytes(zipped(files))
    assert texts_of(tmp_path / "a.xlsx") == TEXTS


def test_parquet_as_spark_writes_it(cli, tmp_path):
    table = pyarrow.table({"text": TEXTS, "year": [2020, 2021] * 12, "place": ["a/b"] * 12 + [None] * 12})
    pyarrow.parquet.write_to_dataset(table, lake := tmp_path / "lake", ["year", "place"])
    pyarrow.parquet.write_to_dataset(table, lake / "_temporary" / "0")
    (lake / "_SUCCESS").touch()
    assert sorted(read(lake)) == sorted((text, None) for text in TEXTS)
    assert {label for _, label in read(lake, label_column="year")} == {"2020", "2021"}
    exported = pyarrow.parquet.read_table(cli(lake, "k=3", "export=true").folder / "clustered.parquet")
    assert exported.select(table.column_names).sort_by("text").to_pylist() == table.sort_by("text").to_pylist()
    (lake / "_delta_log").mkdir()
    (lake / "_delta_log" / "0.json").write_text("{}")
    with pytest.raises(DomainclustError, match="Delta table"):
        read(lake)


@pytest.mark.parametrize(
    ("labels", "encoding", "slash"),
    [
        (["médecine", "droit"], "utf-8", "/"),
        (["médecine", "größe"], "cp850", "\\"),
        (["медицина", "новости"], "cp866", "/"),
    ],
)
def test_a_zips_names_are_the_folders_own(tmp_path, labels, encoding, slash):
    names = [f"{label}{slash}{number}.txt".encode(encoding) for label in labels for number in "ab"]
    stand_ins = [str(index) * len(name) for index, name in enumerate(names)]
    content = zipped(dict.fromkeys(stand_ins, "a line"))
    for stand_in, name in zip(stand_ins, names, strict=True):
        content = content.replace(stand_in.encode(), name)
    (tmp_path / "a.zip").write_bytes(content)
    assert sorted(label for _, label in read(tmp_path / "a.zip")) == sorted(labels * 2)


def test_tmx_keeps_sub_text_and_line_breaks_and_earlier_exports(cli, tmp_path):
    codes = 'oven<ph type="lb"/>flour<ph>&lt;br/&gt;</ph>dough <ph>&lt;img alt="<sub>garlic</sub>"&gt;</ph>pepper'
    (path := tmp_path / "a.tmx").write_text(
        tmx([{"text": text} for text in ("X", *TEXTS)]).replace(">X<", f">{codes}<")
    )
    assert texts_of(path)[0] == "oven flour dough pepper garlic"
    for _ in range(2):
        path = cli(path, "k=3", "export=true").folder / "clustered.tmx"
    assert path.read_text().count('"x-cluster"') == path.read_text().count('"x-cluster_2"') == 25


@pytest.mark.parametrize("text", ["Sarà già lì domani?\nPerché è così difficile\n", "È una città così\nPiù tè, però\n"])
def test_a_little_italian_is_read_right_or_refused(tmp_path, text):
    (path := tmp_path / "a.txt").write_bytes(text.encode("cp1252"))
    try:
        assert texts_of(path) == text.splitlines()
    except DomainclustError as refusal:
        assert "in doubt" in str(refusal)


def test_each_sentence_counts_for_its_own_topic(cli, tmp_path):
    pairs = [(TEXTS[n].capitalize(), TEXTS[(n + 8) % 24].capitalize()) for n in range(24)]
    rows = [("r", f"{first}. {second}!\nSent from the help desk") for first, second in pairs]
    path = write_table(tmp_path / "a.csv", [("r", ""), *rows], ("note", "text"))
    folder = cli(path, "k=3", "data.unit=sentence", "export=true", "split=true", "report=true").folder
    found = json_lines(folder / "assignments.jsonl")
    assert [(row["id"], row["row"]) for row in found] == list(enumerate([0, *sorted([*range(1, 25)] * 2)]))
    assert [row["text"][:-1] for row in found[1:]] == [sentence for pair in pairs for sentence in pair]
    exported = csv_rows(folder / "clustered.csv")
    assert [row["text"] for row in exported] == ["", *(text for _, text in rows)]
    assert exported[1]["cluster"] == f"{found[1]['cluster']}; {found[2]['cluster']}" and not exported[0]["cluster"]
    assert [len(csv_rows(folder / f"clusters/cluster-{number}.csv")) for number in range(3)] == [16] * 3
    again = cli("task=predict", f"model={folder}", f"data.path={path}", "data.unit=sentence").folder
    assert json_lines(again / "assignments.jsonl") == found
