"""Several open questions are one run, from a wide export or a long one."""

import numpy as np
import openpyxl
import pytest
from helpers import csv_rows, json_lines, topic_rows, write_table
from serving import app_on

from domainclust import DomainClusterer
from domainclust.topics.guidance.questions import QuestionOdds

TEXTS = {name: [text for label, text in topic_rows(40) if label == name] for name in ("cooking", "sailing", "music")}
GOOD, BETTER, STOCK = "What was good?", "What could be better?", "drum oven"
# Each person's key, area and two answers. The last six give one stock reply to both questions.
PEOPLE = [
    (f"p{n}", "NS"[n % 2], TEXTS["cooking"][n], "" if n < 4 else TEXTS["music" if n % 2 else "sailing"][n])
    for n in range(40)
] + [(f"p{n}", "NS"[n % 2], STOCK, STOCK) for n in range(40, 46)]
HEADER = ("key", "area", GOOD, BETTER)
WIDE = f"data.questions=['{GOOD}','{BETTER}']"


@pytest.fixture
def wide(tmp_path):
    return write_table(tmp_path / "wide.csv", PEOPLE, HEADER)


@pytest.fixture
def long(tmp_path):
    rows = [(*person[:2], *asked) for person in PEOPLE for asked in zip(HEADER[2:], person[2:], strict=True)]
    return write_table(tmp_path / "long.csv", rows, ("key", "area", "asked", "text"))


def test_wide_and_long_give_one_run_and_each_keeps_its_own_rows(cli, wide, long):
    common = "k=3", "export=true", "data.group_column=area"
    of_wide, of_long = cli(wide, WIDE, *common).folder, cli(long, "data.question_column=asked", *common).folder
    assigned = [
        [(row["question"], row["cluster"]) for row in json_lines(folder / "assignments.jsonl")]
        for folder in (of_wide, of_long)
    ]
    assert assigned[0] == assigned[1] and {question for question, _ in assigned[0]} == {GOOD, BETTER}
    assert (of_wide / "by_question.csv").read_bytes() == (of_long / "by_question.csv").read_bytes()

    people, answers = csv_rows(of_wide / "clustered.csv"), csv_rows(of_long / "clustered.csv")
    assert [tuple(row.values())[:4] for row in people] == PEOPLE
    coded = [row[f"{question}: cluster_name"] for row in people for question in (GOOD, BETTER)]
    assert coded == [row["cluster_name"] for row in answers] and coded[1] == "" and coded[0]
    assert {"Questions", "Groups"} <= set(openpyxl.load_workbook(of_wide / "findings.xlsx").sheetnames)


@pytest.mark.parametrize("several", [False, True])
def test_an_answer_spreads_only_to_the_copies_under_its_question(cli, wide, tmp_path, several):
    folder = cli(wide, WIDE, "k=3", f"guide.several={several}").folder
    clusterer = DomainClusterer.open(folder)
    clusterer.answer({80: "Bad"})
    assert clusterer.topics_[80::2] == [["Bad"]] * 6 and ["Bad"] not in clusterer.topics_[81::2]
    assert {(each["text"], each["question"]) for each in clusterer.ask(1)} == {(STOCK, BETTER)}
    clusterer.answer({81: "Fine"})
    assert clusterer.topics_[80:] == [["Bad"], ["Fine"]] * 6

    later = cli("task=predict", f"run={folder}", f"data.path={wide}", "export=true").folder
    last = csv_rows(later / "clustered.csv")[-1]
    assert (last[f"{GOOD}: cluster_name"], last[f"{BETTER}: cluster_name"]) == ("Bad", "Fine")
    reworded = write_table(tmp_path / "next.csv", PEOPLE, (*HEADER[:3], "And the rest?"))
    assert (
        "is new to the model"
        in cli("task=predict", f"run={folder}", f"data.path={reworded}", "data.questions=[3,4]").err
    )


def test_a_run_with_questions_can_be_updated_and_served(cli, wide, tmp_path):
    folder = cli(wide, WIDE, "k=3", "report=true").folder
    assert BETTER in (folder / "report.html").read_text(encoding="utf-8")
    more = write_table(tmp_path / "more.csv", [(a, b, f"{d} tide", f"{c} oven") for a, b, c, d in PEOPLE], HEADER)
    assert len(csv_rows(cli("task=update", f"run={folder}", f"data.path={more}").folder / "by_question.csv")) >= 6
    with app_on(folder) as app:
        assert {row["question"] for row in app.get("view/teach")["questions"]} <= {GOOD, BETTER}
        app.post("do/set-aside", id=80)
        assert app.clusters()[-12::2] == [-1] * 6 and -1 not in app.clusters()[-11::2]


def test_settings_that_do_not_go_with_questions_are_refused(cli, wide):
    assert "data.text_column" in cli(wide, WIDE, "data.text_column=key", status=1).err
    assert "Give their numbers" in cli(wide, "data.questions=[key,missing]", status=1).err


def test_a_question_favours_the_topics_that_its_answers_have():
    questions, clusters = np.repeat(np.uint64([5, 9]), 4), np.array([0, 0, 0, 1, 1, 1, 1, 0])
    odds = QuestionOdds.of(questions, clusters, 2)
    applied = odds.applied(np.full((3, 2), 0.5), np.uint64([5, 9, 7]), np.arange(2))
    assert applied[:, 0] == pytest.approx([(3 + 1) / (4 + 2), (1 + 1) / (4 + 2), 0.5])
    assert QuestionOdds.of(questions[:4], clusters[:4], 2) is None
