"""Answers and checks reach the row and the topic that were meant."""

import numpy as np
import pytest
from helpers import csv_rows, json_lines, topic_rows, write_table

from domainclust import DomainClusterer, DomainclustError

ROWS = [topic_rows()[row] for row in np.random.default_rng(0).permutation(180)]
TRUTH, TEXTS = map(list, zip(*ROWS, strict=True))
COOKING, SAILING = (TRUTH.index(topic) for topic in ("cooking", "sailing"))


@pytest.fixture
def clusterer(word_vectors, tmp_path):
    return DomainClusterer(3, encoder="word2vec", settings={"encoder.path": word_vectors}, cache_dir=tmp_path / "cache")


@pytest.fixture
def corpus(tmp_path):
    return write_table(tmp_path / "corpus.csv", ROWS)


def kinds_in(run):
    return [line["kind"] for line in json_lines(run.folder / "decisions.jsonl")]


def filled(form, file):
    rows = [row | {"answer": TRUTH[int(row["id"])]} for row in csv_rows(form)]
    return write_table(file, [row.values() for row in sorted(rows, key=lambda row: row["text"])], list(rows[0]))


def test_answers_by_id_are_refused_once_a_row_was_added_on_top(cli, corpus, clusterer, tmp_path):
    answers = {row: TRUTH[row] for row in range(0, 180, 5)}
    given = f"guide.answers={write_table(tmp_path / 'answers.csv', answers.items(), ('id', 'answer'))}"
    model = f"model={cli(corpus, given).folder / 'model'}"
    write_table(corpus, [("music", "violin drum"), *ROWS])
    for command in ([corpus], ["task=edit", model, f"data.path={corpus}"]):
        assert "no better than chance" in " ".join(cli(*command, given, status=1).err.split())
    with pytest.raises(DomainclustError, match="no better than chance"):
        clusterer.fit(corpus, answers=answers)


def test_answers_that_come_with_their_texts_may_cut_across_the_topics(clusterer):
    assert {"even", "odd"} <= set(clusterer.fit(TEXTS, answers={n: ("even", "odd")[n % 2] for n in range(40)}).names_)


def test_a_found_topic_takes_the_spelling_of_an_answer_with_its_name(clusterer):
    cluster = clusterer.fit(TEXTS).labels_[0]
    typed = clusterer.names_[cluster].upper()
    assert clusterer.answer({0: typed}).names_[cluster] == typed and clusterer.labels_[0] == cluster
    assert clusterer.answer({1: typed.lower()}).names_[cluster] == typed


def test_a_form_of_checks_is_never_learned(cli, corpus, tmp_path):
    before = cli(corpus, "k=3")
    drawn = cli("task=edit", f"run={before.folder}", "guide.check=40")
    given = f"guide.answers={filled(drawn.folder / 'checks.csv', tmp_path / 'done.csv')}"
    early, right = (cli("task=edit", f"run={run.folder}", given) for run in (before, drawn))
    assert kinds_in(early).count("check") == 40 and "answer" not in kinds_in(early)
    assert csv_rows(early.folder / "shares.csv") == csv_rows(right.folder / "shares.csv")
    assert "form of checks" in cli(corpus, given, status=1).err


def test_checks_without_their_mark_are_refused_by_a_run_that_has_not_drawn_them(clusterer, tmp_path):
    file = write_table(tmp_path / "checks.csv", [(0, TEXTS[0], TRUTH[0])], ("id", "text", "answer"))
    with pytest.raises(DomainclustError, match="named as checks"):
        clusterer.fit(TEXTS).answer(file)
    assert TRUTH[0] in clusterer.answer(file.rename(tmp_path / "checkout.csv")).names_


def test_a_former_name_finds_its_topic_after_renames_a_merge_and_reopening(clusterer, tmp_path):
    cooking, sailing = clusterer.fit(TEXTS).labels_[[COOKING, SAILING]].tolist()
    first_name, sailings_name = clusterer.names_[cooking], clusterer.names_[sailing]
    clusterer.rename(cooking, "Food").rename(cooking, "Meals")
    opened = DomainClusterer.open(clusterer.report(tmp_path / "run").parent, cache_dir=tmp_path / "cache")
    one, other = [row for row, topic in enumerate(TRUTH) if topic == "cooking"][:2]
    opened.answer({one: first_name, other: "food"})
    assert opened.k_ == 3 and {opened.names_[number] for number in opened.labels_[[one, other]]} == {"Meals"}
    opened.merge(cooking, sailing).answer({SAILING: sailings_name})
    assert opened.k_ == 2 and opened.labels_[SAILING] == opened.labels_[one]


def test_the_name_of_a_topic_that_was_split_finds_the_rows_own_piece(clusterer):
    clusterer.set_params(k=2).fit(TEXTS)
    largest = int(np.bincount(clusterer.labels_).argmax())
    clusterer.rename(largest, "Both").split(largest).rename(largest, "One")
    row = int(np.flatnonzero(clusterer.labels_ == 2)[0])
    assert clusterer.answer({row: "Both"}).labels_[row] == 2 and clusterer.k_ == 3


def test_the_name_of_a_dropped_topic_is_free_again(clusterer):
    cooking = int(clusterer.fit(TEXTS).labels_[COOKING])
    clusterer.rename(cooking, "Junk").drop(cooking).answer({SAILING: "Junk"})
    assert clusterer.names_[clusterer.labels_[SAILING]] == "Junk"


def test_an_automatic_name_that_checks_have_changed_finds_its_topic(clusterer, tmp_path):
    clusterer.set_params(k=1).fit(TEXTS).split(0, 5)
    shown = list(clusterer.names_)
    clusterer.answer({row["id"]: "Other" for row in clusterer.check(90)})
    changed = {name: number for number, name in enumerate(shown) if name not in clusterer.names_}
    opened = DomainClusterer.open(clusterer.report(tmp_path / "run").parent, cache_dir=tmp_path / "cache")
    unchecked = sorted(set(range(180)) - opened._state.decisions.ids_of("draw"))[: len(changed)]
    opened.answer(dict(zip(unchecked, changed, strict=True)))
    assert changed and opened.labels_[unchecked].tolist() == list(changed.values())


def test_a_check_that_names_a_dropped_topic_counts_as_dropped(clusterer, corpus):
    fitted = clusterer.fit(corpus)
    cooking = int(fitted.labels_[COOKING])
    fitted.rename(cooking, "Kitchen").drop(cooking)
    number = fitted.check(5)[0]["id"]
    fitted.answer({number: "Kitchen"})
    assert "Kitchen" not in fitted.names_ and fitted.labels_[number] == -1
