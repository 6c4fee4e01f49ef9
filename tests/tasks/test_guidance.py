import json
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest
from helpers import TOPICS, csv_rows, json_lines, topic_rows, write_table

from domainclust import DomainClusterer
from domainclust.topics.run.codebook import CodebookEntry, read_codebook, require_usable_names

ROWS = topic_rows()
TRUTH = [label for label, _ in ROWS]
ANSWERS = [(number, TRUTH[number]) for number in range(0, 180, 15)]
ASKED = [(number, ROWS[number][1], "", name) for number, name in ANSWERS]
HEADER = ("id", "text", "suggestion", "answer")


def names_in(folder):
    names = {each["cluster"]: each["name"] for each in json.loads(Path(folder, "clusters.json").read_bytes())}
    return [names.get(row["cluster"]) for row in json_lines(Path(folder, "assignments.jsonl"))]


def answers(rows=ANSWERS, header=("id", "answer"), name="answers.csv"):
    return f"guide.answers={write_table(name, rows, header)}"


def topics(text, name="topics.yaml"):
    Path(name).write_text(text, encoding="utf-8")
    return f"guide.topics={name}"


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.txt", "No\n\n 007 \nQ: why\nno\n", [CodebookEntry("No"), CodebookEntry("007"), CodebookEntry("Q: why")]),
        ("a.yml", "- No\n- B: about b\n", [CodebookEntry("No"), CodebookEntry("B", "about b")]),
        ("a.yaml", "A:\nB: [x, y]\n", [CodebookEntry("A"), CodebookEntry("B", "", ("x", "y"))]),
        ("a.txt", "É:\n  keywords: x, y\n  examples: one, two\n", [CodebookEntry("É", "", ("x", "y"), ("one, two",))]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_topics_are_read_as_text(tmp_path, name, content, expected, encoding):
    (tmp_path / name).write_text(content, encoding=encoding, newline="\r\n")
    assert read_codebook(tmp_path / name) == expected


def test_near_misses_are_named_and_numbered_names_are_not(caplog):
    require_usable_names(["code 1", "code 2", "code 12", "law", "raw", "Music", "Sailing"])
    assert not caplog.text
    require_usable_names(["Billing", "Biling", "Login", "Logni"])
    assert "'Billing' and 'Biling'; 'Login' and 'Logni'" in caplog.text


def test_a_topic_is_found_the_rest_is_discovered_and_one_that_is_lacking_stays_empty(cli, labelled):
    given = topics("<b>=Sea: {description: keel harbour tide}\nPhysics: {keywords: [proton]}")
    done = cli(labelled, given, "report=true", "export=true")
    found, sizes = (
        names_in(done.folder),
        [each["size"] for each in json.loads((done.folder / "clusters.json").read_bytes())],
    )
    assert [name == "<b>=Sea" for name in found] == [label == "sailing" for label in TRUTH]
    assert sizes == [60, 0, 60, 60] and "Empty, since no text is like it: 'Physics'" in done.out
    assert [row["cluster_name"] for row in csv_rows(done.folder / "clustered.csv")] == found
    page = (done.folder / "report.html").read_text(encoding="utf-8")
    assert "<bdi>&lt;b&gt;=Sea</bdi>" in page and "<b>=Sea" not in page
    assert set(names_in(cli(labelled, given, "guide.others=false").folder)) == {"<b>=Sea"}


def test_a_keyword_counts_where_the_encoder_does_not_know_it(cli):
    products = ["Zorblax", "Quuxify"] * 90
    corpus = write_table("a.csv", [(own, f"{text} {own}") for own, (_, text) in zip(products, ROWS, strict=True)])
    done = cli(corpus, topics("Zorblax: [zorblax]\nQuuxify: [quuxify]"), "guide.others=false", "data.clean=false")
    assert np.mean(np.equal(names_in(done.folder), products)) > 0.95
    again = cli("task=predict", f"model={done.folder}", f"data.path={corpus}")
    assert names_in(again.folder) == names_in(done.folder)


def test_labelled_rows_land_in_their_topics_and_leave_the_scores(cli):
    known = dict(ANSWERS) | {1: " MUSIC ", 2: "music"}
    rows = [(label, text, known.get(number, "")) for number, (label, text) in enumerate(ROWS)]
    corpus = write_table("a.csv", [*rows, ("", "", "music")], ("label", "text", "My topic"))
    done = cli(corpus, "guide.column=my topic")
    assert names_in(done.folder) == ["cooking", "music", "music", *TRUTH[3:], None]
    assert float(csv_rows(done.folder / "results.csv")[0]["accuracy"]) == 100
    assert names_in(cli("task=predict", f"model={done.folder}", f"data.path={corpus}").folder) == names_in(done.folder)
    assert csv_rows(cli(corpus, "guide.column=label").folder / "results.csv")[0]["accuracy"] == ""


def test_copies_of_a_text_keep_their_own_answers(cli):
    corpus = write_table("a.csv", [*ROWS, ROWS[0], ROWS[0]])
    found = names_in(cli(corpus, answers([*ANSWERS, (180, "music"), (181, "cooking")])).folder)
    assert (found[0], *found[180:]) == ("cooking", "music", "cooking")


def test_two_rounds_of_questions_and_all_three_kinds_together(cli):
    rows = [(label, f"={text}", label * (number == 7)) for number, (label, text) in enumerate(ROWS)]
    corpus = write_table("a.tsv", rows, ("label", "text", "known"), delimiter="\t")
    file = cli(corpus, "guide.ask=9").folder / "questions.csv"
    first = pandas.read_csv(file)
    assert list(first) == list(HEADER) and first["answer"].isna().all() and first["suggestion"].nunique() == 3
    assert file.read_bytes().startswith(b"\xef\xbb\xbf") and first["text"].tolist() == [
        f"'{rows[n][1]}" for n in first["id"]
    ]
    first.assign(answer=[None, *(TRUTH[n] for n in first["id"][1:])]).to_csv("one, two.csv", index=False)
    done = cli(corpus, "guide.answers=one, two.csv", "guide.ask=9")
    second = pandas.read_csv(done.folder / "questions.csv")
    assert not set(first["id"]) & set(second["id"]) and second["suggestion"].tolist() == [
        TRUTH[n] for n in second["id"]
    ]
    second.assign(answer=second["suggestion"]).to_csv("two é.csv", index=False)
    given = "guide.answers=['one, two.csv','two é.csv']", "guide.column=known", topics("Music: violin")
    done = cli(corpus, *given)
    assert names_in(done.folder) == [name.replace("music", "Music") for name in TRUTH]
    assert json.loads((done.folder / "guidance.json").read_bytes())["accuracy"] > 90 and "are right (" in done.out
    assert names_in(cli(done.folder / "config.yaml").folder) == names_in(done.folder)


@pytest.mark.parametrize("way", ["semicolons", "narrow encoding", "unicode text", "workbook", "json"])
def test_answers_are_taken_as_a_spreadsheet_saves_them(cli, labelled, way):
    table = pandas.DataFrame(ASKED, columns=["ID", "Text", "suggestion", " Answer"])[::-1]
    if way == "workbook":
        (book := openpyxl.Workbook()).active.append(list(table))
        for row in table.astype({"ID": float}).itertuples(index=False):
            book.active.append(row)
        book.save(file := "a.xlsx")
    elif way == "json":
        table.to_json(file := "a.jsonl", orient="records", lines=True)
    elif way == "unicode text":
        table.to_csv(file := "a.txt", sep="\t", encoding="utf-16", index=False)
    else:
        options = (
            {"sep": ";", "encoding": "cp1252"} if way == "semicolons" else {"encoding": "ascii", "errors": "replace"}
        )
        table.to_csv(file := "a.csv", index=False, lineterminator="\r\n", **options)
    assert names_in(cli(labelled, f"guide.answers={file}").folder) == TRUTH


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (lambda: [answers([(180, "a")])], "no text with the id 180"),
        (lambda: [answers([("x", "a")])], "'x' in answers.csv is not an id"),
        (lambda: [answers([(1, "a"), (1, "b")])], "Row 1 has two answers: 'a'"),
        (lambda: [answers([(1, "b")]), "guide.column=label"], "'cooking' in the column 'label', and 'b' in"),
        (lambda: [answers([(1, ROWS[100][1], "", "a")], HEADER)], "not the run's ids: row 1"),
        (lambda: [answers([(1, "")])], "No row has an answer"),
        (lambda: [answers(header=("row", "answer"))], "needs the columns id and answer"),
        (lambda: [answers(header=("id", "topic"))], "needs the columns id and answer"),
        (lambda: ["guide.answers=absent.csv"], "There is no file absent.csv"),
        (lambda: ["guide.column=lable"], "Did you mean label?"),
        (lambda: [topics("A: {keyword: [x]}")], "Did you mean keywords?"),
        (lambda: [topics("A: {examples: [{a: b}]}")], "must be text"),
        (lambda: [topics("")], "names no topic"),
        (lambda: [topics("\n".join(map(str, range(501))), "a.txt")], "the limit is 500"),
        (lambda: [topics("proton", "a.txt"), "guide.others=false"], "No text is like any of the topics"),
        (lambda: [answers(), "k=2"], "fewer than the 3 topics"),
        (lambda: [answers(), "k=5", "guide.others=false"], "Leave out k"),
        (lambda: [answers(), "auto_k.level=0"], "Leave out auto_k.level"),
        (lambda: ["guide.others=false"], "needs topics"),
        (lambda: ["guide.ask=5000"], "at most 2000"),
    ],
)
def test_bad_guidance_gets_a_clear_error(cli, labelled, settings, message):
    done = cli(labelled, *settings(), status=1)
    assert message in done.err and not done.folder.exists()


def test_answers_are_never_overwritten(cli, labelled):
    cli(labelled, "guide.ask=3", "output_dir=run")
    cli(labelled, "guide.ask=4", "output_dir=run")
    given = answers(ASKED, HEADER, "run/questions.csv")
    cli(labelled, given, "output_dir=run")
    assert "questions.new.csv" in cli(labelled, "guide.ask=3", "output_dir=run").err
    assert len(csv_rows("run/questions.csv")) == len(ASKED)


@pytest.mark.parametrize("method", ["estimator=sample", "experiment=frugal", "experiment=sparse"])
def test_any_method_can_be_steered(cli, labelled, method):
    assert names_in(cli(f"data.path={labelled}", method, answers(), "guide.others=false").folder) == TRUTH


@pytest.mark.slow
def test_a_student_and_balance_work_with_a_steered_model(cli):
    rows = topic_rows(400)
    corpus, given = write_table("a.csv", rows), [(number, rows[number][0]) for number in range(0, 1200, 100)]
    done = cli(corpus, "experiment=fast", "fast.sample=200", answers([*given, (1199, "cooking")]), "guide.ask=5")
    assert names_in(done.folder) == [label for label, _ in rows[:-1]] + ["cooking"]
    assert all(row["text"] == rows[int(row["id"])][1] for row in pandas.read_csv(done.folder / "questions.csv").iloc)
    model = f"model={done.folder}", f"data.path={corpus}"
    assert names_in(cli("task=predict", *model, "fast.recheck=0").folder) == names_in(done.folder)
    assert "sailing" in cli("task=balance", *model, "balance.size=30").out


def test_the_class_takes_guidance_in_every_form(tmp_path, word_vectors):
    settings = {"encoder.path": str(word_vectors), "guide.others": False}
    clusterer, texts = DomainClusterer(encoder="word2vec", settings=settings, cache_dir=tmp_path), [t for _, t in ROWS]
    column = pandas.Series([dict(ANSWERS).get(number) for number in range(180)], dtype="string")
    described = {name: {"keywords": words[:2]} for name, words in TOPICS.items()}
    for guidance in ({"answers": dict(ANSWERS)}, {"answers": column}, {"topics": described}):
        clusters = clusterer.fit_predict(texts, **guidance)
        assert [clusterer.names_[number] for number in clusters] == TRUTH
    assert (pickle.loads(pickle.dumps(clusterer)).predict(texts) == clusterer.labels_).all()
    assert all(each["suggestion"] == TRUTH[each["id"]] for each in clusterer.ask(5))
    assert (clusterer.report(tmp_path / "run").parent / "guidance.json").exists()
    assert {each["suggestion"] for each in clusterer.merge(0, 1).ask(5)} <= set(clusterer.names_)
