"""From a survey to figures that one can quote, with each feature beside the others."""

import json

import numpy as np
import openpyxl
import pandas
import polars
import pytest
from helpers import TOPICS, blobs, csv_rows, json_lines, topic_rows, write_table

from domainclust import DomainClusterer, DomainclustError

ROWS = topic_rows()
TEXTS, TRUTH = [text for _, text in ROWS], [label for label, _ in ROWS]
STOCK = ["Quark boson", "quark boson."] * 20


def comments(count=240, seed=0):
    """Each has one or two of the topics, or is about none."""
    random, rows = np.random.default_rng(seed), []
    for _ in range(count):
        topics = sorted(random.choice(list(TOPICS), random.choice([0, 1, 1, 2, 2]), replace=False).tolist())
        words = [word for topic in topics for word in random.choice(TOPICS[topic], 8)]
        rows.append((" ".join(words or random.choice(["quark", "boson", "lepton", "photon"], 9)), topics))
    return [text for text, _ in rows], [topics for _, topics in rows]


def share_right(found, truth):
    return np.mean([sorted(one) == other for one, other in zip(found, truth, strict=True)])


@pytest.fixture
def make(tmp_path, word_vectors):
    def clusterer(k="auto", preset="standard", **settings):
        settings = {key.replace("__", "."): value for key, value in settings.items()}
        settings["encoder.path"] = str(word_vectors)
        return DomainClusterer(k, preset=preset, encoder="word2vec", settings=settings, cache_dir=tmp_path / "cache")

    return clusterer


@pytest.fixture
def survey():
    """The south is all about sailing, and stops reporting in July."""
    table = pandas.DataFrame({"comment": TEXTS + STOCK, "truth": TRUTH + ["(dropped)"] * 40})
    table["site"] = ["=south" if 60 <= row < 110 else ("North", "north ", "west")[row % 3] for row in range(220)]
    table["sent"] = [f"2025-{1 + row % (6 if site == '=south' else 12):02}-15" for row, site in enumerate(table.site)]
    return table


def test_several_topics_through_answers_edits_predict_and_update(make, tmp_path):
    (texts, truth), (new_texts, new_truth) = comments(), comments(seed=1)
    clusterer = make(guide__several=True).fit(texts, answers=truth[:60] + [None] * 180)
    assert clusterer.topics_[:60] == truth[:60] and share_right(clusterer.topics_, truth) > 0.9
    assert all(
        clusterer.names_[n] in topics for n, topics in zip(clusterer.labels_, clusterer.topics_, strict=True) if topics
    )
    opened = DomainClusterer.open(clusterer.report(tmp_path / "run").parent)
    assert opened.topics_ == clusterer.topics_ == opened.predict_topics(texts)
    assert opened.answer({100: "sailing;cooking", 101: "none"}).topics_[100:102] == [["cooking", "sailing"], []]
    assert share_right(opened.update(new_texts).topics_, new_truth) > 0.9
    before = opened.topics_
    assert opened.drop(0).topics_ == [[name for name in topics if name != "cooking"] for topics in before]
    merged = [sorted({name.replace("sailing", "music") for name in topics}) for topics in before]
    assert opened.undo().merge(1, 2).topics_ == merged
    assert [sorted(name.partition(" (")[0] for name in topics) for topics in opened.split(0).topics_] == merged


def test_the_command_remembers_several_and_exports_a_column_a_topic(cli, tmp_path):
    texts, truth = comments()
    first = cli(
        write_table(tmp_path / "a.csv", zip(texts, strict=True), ("text",)), "guide.several=true", "guide.ask=60"
    )
    asked = [int(row["id"]) for row in csv_rows(first.folder / "questions.csv")]
    write_table(tmp_path / "b.csv", [(row, "; ".join(truth[row]) or "none") for row in asked], ("id", "answer"))
    second = cli("task=edit", f"run={first.folder}", "guide.answers=b.csv", "export=true").folder
    third = cli("task=predict", f"run={second}", "data.path=a.csv", "export=true", "assignments=parquet").folder
    topics = [row["topics"] for row in json_lines(second / "assignments.jsonl")]
    assert share_right(topics, truth) > 0.9
    assert list(map(list, pandas.read_parquet(third / "assignments.parquet").topics)) == topics
    for folder in (second, third):
        export, shares = pandas.read_csv(folder / "clustered.csv"), pandas.read_csv(folder / "shares.csv")
        assert [export[name].tolist() for name in TOPICS] == [[int(name in row) for row in topics] for name in TOPICS]
        assert shares.share.tolist() == pytest.approx([export[name].mean() for name in shares.name], abs=1e-6)
    assert shares.earlier_share.tolist() == shares.share.tolist()


@pytest.mark.slow
def test_a_student_gives_several_topics_and_its_checks_are_of_the_whole_corpus(make):
    texts, truth = comments(900)
    clusterer = make(preset="fast", guide__several=True, fast__sample=400).fit(texts, answers=truth[:80] + [None] * 820)
    assert share_right(clusterer.topics_, truth) > 0.8
    clusterer.answer({row["id"]: truth[row["id"]] for row in clusterer.check(150)})
    for share in clusterer.shares_:
        assert share["low"] - 0.01 <= np.mean([share["name"] in topics for topics in truth]) <= share["high"] + 0.01


def test_a_column_may_list_topics_and_a_list_needs_the_setting(cli, make, tmp_path):
    texts, truth = comments()
    records = ({"text": text, "codes": (truth[row] or "none") if row < 60 else []} for row, text in enumerate(texts))
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, records)))
    done = cli("a.jsonl", "guide.column=codes", "guide.several=true")
    assert share_right([row["topics"] for row in json_lines(done.folder / "assignments.jsonl")], truth) > 0.9
    assert "guide.several=true" in cli("a.jsonl", "guide.column=codes", status=1).err
    clusterer = make().fit(TEXTS, answers={0: "cooking", 60: "sailing"})
    for answer, several in (("cooking; sailing", False), ("cooking, sailing", False), ("cooking, sailing", True)):
        with pytest.raises(DomainclustError, match="guide.several=true"):
            clusterer.answer({5: answer}, several=several)
    assert "Fees; rates" in clusterer.answer({120: "Fees; rates"}).names_
    assert clusterer.answer({5: "cooking; Fees"}, several=True).topics_[5] == ["cooking", "Fees"]


def test_checks_correct_the_shares_and_teach_nothing():
    x, groups = blobs(900, 20, k=3)
    truth = np.where((groups == 0) & (np.arange(900) % 2 == 0), "hidden", groups.astype(str))
    clusterer = DomainClusterer(3).fit(x).answer({row: str(groups[row]) for row in range(1, 18, 2)})
    before, ids = clusterer.labels_, [row["id"] for row in clusterer.check(150)]
    assert clusterer.shares_[0]["low"] is None and not set(ids) & {question["id"] for question in clusterer.ask(700)}
    clusterer.answer({row: truth[row] for row in ids})
    assert np.delete(clusterer.labels_ == before, ids).all()
    assert [clusterer.names_[number] for number in clusterer.labels_[ids]] == truth[ids].tolist()
    assert all(share["low"] <= (truth == share["name"]).mean() <= share["high"] for share in clusterer.shares_)
    assert sum(share["share"] for share in clusterer.shares_) == pytest.approx(1, abs=1e-5)
    assert clusterer.accuracy_["accuracy"] == pytest.approx((truth[ids] != "hidden").mean(), abs=1e-4)
    unchecked = DomainClusterer(3).fit(x).answer({row: str(groups[row]) for row in range(1, 18, 2)})
    row = min(set(range(20, 900, 3)) - set(ids))
    assert np.delete(clusterer.answer({row: "2"}).labels_ == unchecked.answer({row: "2"}).labels_, ids).all()


def test_ranges_last_through_some_changes_and_are_withdrawn_after_others(make, caplog):
    clusterer = make().fit(TEXTS, answers={row: TRUTH[row] for row in range(0, 180, 20)})
    checks = {row["id"]: TRUTH[row["id"]] for row in clusterer.check(40)}
    clusterer.answer(checks).rename(0, "Food").merge(1, 2)
    assert [(s["low"] < true <= s["high"]) for s, true in zip(clusterer.shares_, (2 / 3, 1 / 3), strict=True)] == [
        True
    ] * 2
    for change in (lambda: clusterer.split(0), lambda: clusterer.move([min(checks)], 1)):
        caplog.clear()
        assert change().shares_[0]["low"] is None and clusterer.accuracy_ is None and "withdrawn" in caplog.text
        assert clusterer.undo().accuracy_["checks"] == 40
    clusterer.move([min(set(range(180)) - set(checks))], "New", alone=True)
    assert [row["id"] for row in clusterer.check(40)] == list(checks)
    again = {row: "Food" if name == "cooking" else "music" for row, name in checks.items()}
    assert clusterer.answer(dict(list(again.items())[:30])).accuracy_ is None
    assert clusterer.answer(again).accuracy_["checks"] == 40


def test_a_survey_from_its_export_to_the_workbook(cli, survey, tmp_path):
    survey.drop(columns="truth").to_csv("survey.csv", index=False)
    first = cli("survey.csv", "k=4", "data.time_column=sent", "data.group_column=site")
    assert "'Quark boson' (18%)" in first.err
    write_table("answers.csv", [(row, TRUTH[row]) for row in range(0, 180, 15)], ("id", "answer"))
    second = cli(
        "task=edit", f"run={first.folder}", "edit.aside=quark boson", "guide.answers=answers.csv", "guide.check=50"
    )
    assert "counts of the model's guesses" in second.out and "without 40 that are dropped" in second.out
    checks = pandas.read_csv(second.folder / "checks.csv")
    assert list(checks) == ["id", "text", "answer", "random_check"] and len(checks) == 50 and checks.id.max() < 180
    checks.assign(answer=survey.truth[checks.id].tolist()).to_csv("checked.csv", index=False)
    third = cli("task=edit", f"run={second.folder}", "guide.answers=checked.csv", "quotations=5", "report=true")
    assert "more checks would halve" in third.out and "95% range" in (third.folder / "report.html").read_text()

    sheets = pandas.read_excel(third.folder / "findings.xlsx", sheet_name=None)
    assert list(sheets) == ["Topics", "Quotations", "Groups", "Trends", "Method"]
    kept = survey[:180].assign(site=survey.site.str.strip().str.lower(), month=survey.sent.str[:7])
    topics = sheets["Topics"]
    assert (topics["rows by the model"] == 60).all() and ((topics.low <= 1 / 3 + 1e-6) & (topics.high >= 1 / 3)).all()
    by_site = pandas.crosstab(kept.site, kept.truth, normalize="index")
    for row in sheets["Groups"].itertuples():
        true = by_site.loc[row.group.lower(), row.name]
        assert row.low <= true <= row.high and row.share == pytest.approx(true, abs=0.03)
    marked = sheets["Groups"].query("differs == 'higher' and name == 'sailing'")
    assert marked.group.tolist() == ["=south"] and sheets["Trends"].groupby("name").rows.sum().tolist() == [60] * 3
    quoted = sheets["Quotations"]
    assert len(quoted) == 15 and quoted.text.tolist() == survey.comment[quoted.id].tolist()
    assert (
        quoted.site.str.lower().tolist() == survey.site[quoted.id].str.lower().str.strip().tolist()
        and quoted.name.tolist() == survey.truth[quoted.id].tolist()
    )
    book = openpyxl.load_workbook(third.folder / "findings.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    assert [cluster["trend"] for cluster in json.loads((third.folder / "clusters.json").read_text())] == [None] * 3

    later = cli("task=update", f"run={third.folder}", "data.path=survey.csv")
    assert [row["earlier_share"] for row in csv_rows(later.folder / "shares.csv")] == ["0.333333"] * 3
    assert sum(row["cluster"] == -1 for row in json_lines(later.folder / "assignments.jsonl")) == 40


def test_a_changing_mix_is_named_without_a_group_column(cli, survey):
    survey.drop(columns="truth")[:180].to_csv("survey.csv", index=False)
    done = cli("survey.csv", "k=3", "data.time_column=sent")
    assert "falling" not in done.out and "The mix of the column 'site'" in done.out
    within = cli("task=edit", f"run={done.folder}", "data.group_column=site")
    assert "falling" not in within.out and (within.folder / "findings.xlsx").exists()
    assert "cannot be" in cli("survey.csv", "data.group_column=sight", status=1).err


@pytest.mark.parametrize("kind", [pandas.DataFrame, polars.DataFrame])
def test_a_data_frame_brings_its_dates_and_groups(make, survey, kind, tmp_path, caplog):
    columns = {name: survey[name].tolist() for name in ("site", "comment")}
    table = kind(columns | {"sent": pandas.to_datetime(survey.sent).dt.to_pydatetime().tolist()})
    clusterer = make(4, data__time_column="sent", data__group_column="site").fit(table).set_aside("Quark boson")
    assert "taken from 'comment'" in caplog.text and (clusterer.labels_[180:] == -1).all()
    assert {row["group"].lower() for row in clusterer.groups_} == {"=south", "north", "west"}
    assert (
        sum(row["rows"] for row in clusterer.trends_) == 180 and (clusterer.predict(table) == clusterer.labels_).all()
    )
    assert clusterer.predict(["QUARK  boson!", "quark boson flour"]).tolist().count(-1) == 1
    opened = DomainClusterer.open(clusterer.report(tmp_path / "run").parent)
    assert (opened.groups_, opened.trends_) == (
        clusterer.groups_,
        clusterer.trends_,
    ) and -1 not in opened.undo().labels_
    with pytest.raises(DomainclustError, match="No row has just the text"):
        opened.set_aside("quark")


def test_quotations_are_substantial_and_differ(make):
    short = ["Flour oven", "flour oven.", "Flour oven!", "oven flour"] * 10
    quotations = make(3).fit(TEXTS + short).quotations(8)
    assert len(quotations) == len({row["text"] for row in quotations}) == 24
    assert all(row["text"] == TEXTS[row["id"]] for row in quotations)


def test_a_few_scattered_checks_give_no_ranges_and_junk_among_them_leaves_the_base(make):
    clusterer = make().fit(TEXTS, answers={row: TRUTH[row] for row in range(0, 180, 20)})
    ids = [row["id"] for row in clusterer.check(60)]
    assert clusterer.answer({row: TRUTH[row] for row in ids[5::10]}).accuracy_ is None
    assert "Typo" in clusterer.answer({ids[0]: "Typo"}).names_
    clusterer.answer({row: "(dropped)" if row % 4 == 0 else TRUTH[row] for row in ids})
    assert sum(share["share"] for share in clusterer.shares_) == pytest.approx(1, abs=1e-5)
    assert "Typo" not in clusterer.names_ and clusterer.answer({171: "music"}).k_ == 3


@pytest.fixture
def half_hidden():
    """The model cannot tell a half of the first group from its other half."""
    x, groups = blobs(900, 20, k=3)
    truth = np.where((groups == 0) & (np.arange(900) % 2 == 0), "1", groups.astype(str))
    return DomainClusterer(3).fit(x).answer({row: str(groups[row]) for row in range(1, 18, 2)}), truth


def ranges_of(clusterer):
    return sorted((share["name"], share["low"], share["high"]) for share in clusterer.shares_)


def test_answers_after_the_checks_change_neither_the_accuracy_nor_the_ranges(half_hidden, tmp_path):
    clusterer, truth = half_hidden
    ids = [row["id"] for row in clusterer.check(100)]
    clusterer.answer({row: truth[row] for row in ids})
    accuracy, ranges, labels = clusterer.accuracy_, ranges_of(clusterer), clusterer.labels_
    clusterer.answer({row: "1" for row in range(18, 900, 6) if row not in ids})
    assert (clusterer.labels_ != labels).sum() > 100
    assert (clusterer.accuracy_, ranges_of(clusterer)) == (accuracy, ranges)
    assert ranges_of(DomainClusterer.open(clusterer.report(tmp_path / "run").parent)) == ranges
    assert [share["share"] for share in clusterer.merge(*set(clusterer.labels_.tolist())).shares_] == [1]


def test_ranges_move_only_when_a_drawn_batch_is_done(half_hidden):
    clusterer, truth = half_hidden
    ids = [row["id"] for row in clusterer.check(30)]
    for row in ids[:3]:
        assert clusterer.answer({row: truth[row]}).accuracy_ is None
    assert clusterer.answer({row: truth[row] for row in ids[3:]}).accuracy_["checks"] == 30
    more = [row["id"] for row in clusterer.check(40)]
    assert clusterer.answer({row: truth[row] for row in more[:20]}).accuracy_["checks"] == 50
    ranges = ranges_of(clusterer)
    assert ranges_of(clusterer.answer({row: truth[row] for row in more[20:39]})) == ranges
    assert clusterer.answer({more[39]: truth[more[39]]}).accuracy_["checks"] == 70


def test_ranges_allow_for_any_answer_to_the_checks_that_were_passed_over(half_hidden):
    clusterer, truth = half_hidden
    guessed = np.array(clusterer.names_)[clusterer.labels_]
    clusterer.answer(
        {row["id"]: truth[row["id"]] for row in clusterer.check(200) if truth[row["id"]] == guessed[row["id"]]}
    )
    assert clusterer.accuracy_["accuracy"] == 1 and clusterer.accuracy_["low"] < np.mean(truth == guessed)
    assert all(low <= np.mean(truth == name) <= high for name, low, high in ranges_of(clusterer))
