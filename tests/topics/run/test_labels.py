"""Labels and codebooks from other tools are read, or refused. None is misread."""

import json

import openpyxl
import pytest
from helpers import csv_rows, topic_rows, write_table

from domainclust import DomainClusterer, DomainclustError
from domainclust.topics.run.answer_files import NamedAnswer
from domainclust.topics.run.codebook import read_codebook
from domainclust.topics.run.guide_input import GuideInput
from domainclust.topics.run.labels import names_in, require_names

ROWS = topic_rows(20)
NAMES = ["cooking", "music", "sailing"]


def counts(folder):
    return {row["name"]: int(row["rows"]) for row in csv_rows(folder / "shares.csv")}


def with_second(number, label):
    return [label, "music"] if number < 5 else [label]


FORMS = {
    "marks": "#".join,
    "bars": "|".join,
    "lines": "\n".join,
    "python": repr,
    "numpy": lambda names: repr(names).replace(",", ""),
    "json": json.dumps,
    "choices": lambda names: json.dumps({"choices": names}),
    "tracker": lambda names: json.dumps([{"id": 7, "name": name, "color": "fff"} for name in names]),
    "studio": lambda names: json.dumps([{"result": [{"value": {"choices": names}}], "was_cancelled": False}]),
}


@pytest.mark.parametrize("form", FORMS)
def test_lists_of_labels_give_the_same_topics_in_every_form(cli, tmp_path, form):
    rows = [(FORMS[form](with_second(number, label)), text) for number, (label, text) in enumerate(ROWS)]
    given = write_table(tmp_path / "given.csv", rows, ("codes", "text"))
    assert counts(cli(given, "guide.column=codes", "guide.several=true").folder) == {
        "cooking": 20,
        "sailing": 20,
        "music": 25,
    }
    assert "guide.several=true" in cli(given, "guide.column=codes", status=1).err


@pytest.mark.parametrize(
    "labels",
    [
        ["0", "1"],
        ["True", "False"],
        ["0 1 0", "1 0 0"],
        ["{Food,Parking}", "{Food}"],
        ['c("Food", "Parking")', "Food"],
        ["<label>Food</label>", "<label>Parking</label>"],
        ["Label(name='Food')", "Food"],
        ["[object Object]", "Food"],
        ["#N/A", "Food"],
        ["0.9312", "0.1288"],
        ["https://example.org/1", "https://example.org/2"],
        ["x" * 300],
        ["Staff (0.91)", "Staff (0.72)"],
        ["1,3", "1"],
        ["__label__staff __label__food"],
        ["?", "Food"],
    ],
)
def test_what_is_plainly_no_name_is_refused(labels):
    with pytest.raises(DomainclustError, match="is no topic's name"):
        require_names(labels, "the column", "")


def test_ordinary_names_pass_the_guard_and_stay_whole():
    names = ["C#", "[Bug]", "Food (hot, cold)", "A/B tests", "Q&A: general", "1.2", "101", "<18", "It's 'fine'", "饮食"]
    require_names(names, "the column", "")
    assert [names_in(name) for name in names] == [None] * len(names)


def test_two_columns_of_one_name_both_count(cli, tmp_path):
    rows = [(text, label, "music" * (number < 5)) for number, (label, text) in enumerate(ROWS)]
    given = write_table(tmp_path / "tracker.csv", rows, ("text", "Labels", "Labels"))
    assert counts(cli(given, "guide.column=Labels", "guide.several=true").folder)["music"] == 25


@pytest.mark.parametrize("missing", ["[]", "NA"])
def test_a_row_without_a_label_yet_gets_the_models(cli, tmp_path, missing):
    given = write_table(tmp_path / "half.csv", [(a if n % 2 else missing, b) for n, (a, b) in enumerate(ROWS)])
    assert counts(cli(given, "guide.column=label").folder) == dict.fromkeys(NAMES, 20)


def test_other_widths_and_a_full_stop_make_no_further_topic_or_group(cli, tmp_path):
    spellings = ["cooking", "ｃｏｏｋｉｎｇ", "Cooking."]
    rows = [(spellings[n % 3] if n < 20 else a, ["North", "North."][n % 2], b) for n, (a, b) in enumerate(ROWS)]
    given = write_table(tmp_path / "given.csv", [*rows, *((a, "South", b) for a, b in ROWS)], ("code", "area", "text"))
    folder = cli(given, "guide.column=code", "data.group_column=area").folder
    assert sorted(counts(folder)) == NAMES
    assert {row["group"] for row in csv_rows(folder / "groups.csv")} == {"North", "South"}


def test_answers_under_ids_of_ones_own_are_refused_by_their_texts(cli, tmp_path):
    corpus = write_table(tmp_path / "own.csv", [(n + 1, text) for n, (_, text) in enumerate(ROWS)], ("id", "comment"))
    rows = [(n + 1, text, label) for n, (label, text) in enumerate(ROWS)]
    answers = write_table(tmp_path / "answers.csv", rows, ("id", "comment", "answer"))
    assert "not the run's ids" in cli(corpus, f"guide.answers={answers}", status=1).err


QDC = """<?xml version="1.0"?><CodeBook xmlns="urn:QDA-XML:codebook:1.0"><Codes>
<Code name="Indoors"><Code name="Food"><Description>What is eaten</Description></Code><Code name="Tunes"/></Code>
<Code name="Boats"/></Codes></CodeBook>"""
RECORDS = [
    {"name": "Food", "description": "What is eaten", "theme": "Indoors"},
    {"name": "Tunes", "theme": "Indoors"},
    {"name": "Boats"},
]
CODEBOOKS = {
    "a.qdc": QDC,
    "a.json": json.dumps({"codes": RECORDS}),
    "a.jsonl": "\n".join(map(json.dumps, RECORDS)),
    "a.csv": "Theme;Code name;Definition\nIndoors;Food;What is eaten\nIndoors;Tunes;\n;Boats;\n",
    "pasted.txt": "name\ttheme\tdescription\nFood\tIndoors\tWhat is eaten\nTunes\tIndoors\t\nBoats\t\t\n",
    "a.yaml": "Food:\n  description: What is eaten\n  theme: Indoors\nTunes:\n  theme: Indoors\nBoats:\n",
}


def plain(entries):
    return [(entry.name, entry.description or "", entry.theme or "") for entry in entries]


@pytest.mark.parametrize("name", [*CODEBOOKS, "a.xlsx"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_codebook_reads_the_same_in_every_form(tmp_path, name, encoding):
    wanted = [("Food", "What is eaten", "Indoors"), ("Tunes", "", "Indoors"), ("Boats", "", "")]
    if name in CODEBOOKS:
        (tmp_path / name).write_text(CODEBOOKS[name], encoding)
    else:
        book = openpyxl.Workbook()
        for row in [("Our codes",), ("Name", "Description", "Theme"), *wanted]:
            book.active.append(row)
        book.save(tmp_path / name)
    assert plain(read_codebook(tmp_path / name)) == wanted


@pytest.mark.parametrize(
    "pasted",
    [
        "Indoors:\n- Food\n- Tunes\nOutdoors\n- Boats\n",
        "# Codes\n## Indoors\n* Food\n* Tunes\n## Outdoors\n* Boats",
        "1.\tIndoors\n1.1\tFood\n1.2\tTunes\n2.\tOutdoors\n2.1\tBoats",
        "Indoors\n\tFood\n\tTunes\nOutdoors\n\tBoats",
        "Our codes\nTopic;Subtopic\nIndoors;Food\nIndoors;Tunes\nOutdoors;Boats",
    ],
)
def test_a_pasted_list_loses_its_bullets_and_keeps_its_themes(tmp_path, pasted):
    (tmp_path / "list").write_text(pasted)
    wanted = [("Food", "", "Indoors"), ("Tunes", "", "Indoors"), ("Boats", "", "Outdoors")]
    assert plain(read_codebook(tmp_path / "list")) == wanted


def test_a_list_is_judged_name_by_name_and_a_closing_mark_parts_nothing():
    long = [letter * 60 for letter in "wxyz"]
    cells = ["; ".join(long), "[Bug]; Food", "Food#Staff", "Food#Price", "C#", "C##Food"]
    given = GuideInput(answers=[NamedAnswer.of(row, cell, "a file") for row, cell in enumerate(cells)])
    found = [list(answer.topics) for answer in given.with_lists_read(several=True).answers]
    assert found == [long, ["Food", "[Bug]"], ["Food", "Staff"], ["Food", "Price"], ["C#"], ["C#", "Food"]]


@pytest.mark.parametrize("labels", [("1", "2"), ("Care > Staff", "Place > Food")])
def test_labels_that_only_stand_for_a_codebooks_names_are_refused(labels):
    answers = [NamedAnswer.of(row, label, "a file") for row, label in enumerate(labels)]
    with pytest.raises(DomainclustError, match="No label is a name"):
        GuideInput(read_codebook(["Staff", "Food"]), answers).with_lists_read(several=False)


@pytest.mark.parametrize("content", ["<View><Choice value='Food'/></View>\n<b>x</b>", "<?xml version='1.0'?><View/>"])
def test_xml_that_is_no_codebook_is_refused(tmp_path, content):
    (tmp_path / "config.txt").write_text(content)
    with pytest.raises(DomainclustError):
        read_codebook(tmp_path / "config.txt")


@pytest.mark.parametrize("several", [False, True])
def test_a_theme_is_the_level_above_its_topics_and_counts_each_row_once(cli, tmp_path, several):
    codebook = write_table(tmp_path / "c.csv", zip(NAMES, ["In", "In", "Out"], strict=True), ("name", "theme"))
    rows = [("; ".join(with_second(n, a) if several else [a]), b) for n, (a, b) in enumerate(ROWS)]
    given = write_table(tmp_path / "given.csv", rows, ("codes", "text"))
    folder = cli(
        given, "guide.column=codes", f"guide.topics={codebook}", f"guide.several={several}", "export=true"
    ).folder
    assert [(row["theme"], row["rows"]) for row in csv_rows(folder / "themes.csv")] == [("In", "40"), ("Out", "20")]
    assert [row["theme"] for row in csv_rows(folder / "clustered.csv")] == ["In"] * 20 + ["Out"] * 20 + ["In"] * 20

    clusterer = DomainClusterer.open(folder)
    clusterer.split(clusterer.names_.index("sailing")).rename(clusterer.names_.index("music"), "tunes")
    assert [(each["theme"], each["rows"]) for each in clusterer.themes_] == [("In", 40), ("Out", 20)]
    clusterer.save(tmp_path / "model")
    later = cli("task=predict", f"model={tmp_path / 'model'}", f"data.path={given}").folder
    assert {row["theme"] for row in csv_rows(later / "themes.csv")} == {"In", "Out"}


@pytest.mark.parametrize(
    ("file", "text", "names"),
    [
        ("a.txt", "2.4 GHz\n3.5 mm jack\nBattery", ["2.4 GHz", "3.5 mm jack", "Battery"]),
        ("a.txt", "1. Food\n2. Staff\n3. Noise\n2.5 GHz band", ["Food", "Staff", "Noise", "2.5 GHz band"]),
        ("a.csv", "name;description;keywords, comma separated\nFood;meals;hot, cold", ["Food"]),
        ("a.tsv", "name\tdescription\tnotes, if any\nFood, hot\tmeals\ta, b", ["Food, hot"]),
        ("a.csv", "name\nFood; drink\nStaff", ["Food; drink", "Staff"]),
        ("a.json", '{"tags": ["a"], "topics": [{"name": "Food"}]}', ["Food"]),
    ],
)
def test_numbers_and_signs_within_a_codebooks_names_stay(tmp_path, file, text, names):
    (tmp_path / file).write_text(text)
    assert [entry.name for entry in read_codebook(tmp_path / file)] == names


@pytest.mark.parametrize("labels", [("Issue#1", "Issue#2"), ("Seafood", "Fast food")])
def test_labels_that_only_look_like_lists_or_paths_stay(labels):
    answers = [NamedAnswer.of(row, label, "a file") for row, label in enumerate(labels)]
    given = GuideInput(read_codebook(["Food"]), answers).with_lists_read(several=True)
    assert [tuple(answer.topics) for answer in given.answers] == [(label,) for label in labels]
