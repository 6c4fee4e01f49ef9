"""A step does what it says and no more. These are plain cases, and test_rules.py mixes the steps at random."""

import json

import numpy as np
import pytest
from helpers import FOREIGN, TOPICS, json_lines, topic_rows

from domainclust import DomainClusterer, DomainclustError
from domainclust.topics.run import replay
from domainclust.topics.run.checks import standing_checks
from domainclust.topics.run.codebook import CodebookEntry
from domainclust.topics.run.decisions import MODEL_ANSWER
from domainclust.topics.run.editing import after_restoring, dropped_topics
from domainclust.topics.run.model_answers import without_own_last_step
from domainclust.topics.run.proposal import Proposal
from domainclust.topics.run.teaching import after_answers, rejection_for, row_decision, rows_to_place

RANDOM = np.random.default_rng(1)
# 60 rows of each of three topics, and then 12 of a fourth that hides among those of the first.
TEXTS = [text for _, text in topic_rows()]
TEXTS += [" ".join([*RANDOM.choice(FOREIGN, 5), *RANDOM.choice(TOPICS["cooking"], 4)]) for _ in range(12)]
HIDDEN = list(range(180, 192))
COOKING, SAILING, MUSIC = 0, 60, 120


@pytest.fixture
def fit(word_vectors, tmp_path):
    def fitted(texts=TEXTS, k=3, **settings):
        settings |= {"encoder.path": str(word_vectors), "report": False, "pca.balance": False}
        return DomainClusterer(k, encoder="word2vec", settings=settings, cache_dir=tmp_path).fit(texts)

    return fitted


def rows_of(clusterer, name):
    return [row for row, topics in enumerate(clusterer.topics_) if name in topics]


def take(clusterer, change):
    return clusterer._decide(change(clusterer._state))


def model_answers(clusterer, rows, name):
    cluster = clusterer.names_.index(name)
    replies = [row_decision(clusterer._state, MODEL_ANSWER, row)._replace(cluster=cluster, by="m") for row in rows]
    return take(clusterer, lambda state: after_answers(state, replies))


@pytest.mark.parametrize("several", [False, True])
def test_an_added_topic_takes_its_rows_and_changes_nothing_else(fit, several):
    clusterer = fit(**{"guide.several": several})
    clusterer.split(clusterer.labels_[SAILING]).drop(clusterer.labels_[MUSIC])
    before, names = clusterer.labels_, clusterer.names_
    clusterer.answer(topics={"Physics": "quark boson lepton photon"})
    assert rows_of(clusterer, "Physics") == HIDDEN
    assert (clusterer.labels_[:180] == before[:180]).all() and clusterer.names_ == [*names, "Physics"]
    assert (clusterer.predict(TEXTS) == clusterer.labels_).all()
    assert clusterer.predict_topics(["boson flour lepton oven quark dough photon butter garlic"]) == [["Physics"]]


def test_a_topic_that_is_given_to_a_fit_takes_the_same_rows(fit):
    for k in ("auto", 4):
        clusterer = fit(k=k, **{"guide.topics": {"Physics": "quark boson lepton photon"}})
        assert rows_of(clusterer, "Physics") == HIDDEN and clusterer.names_[0] == "Physics"


def test_describing_a_topic_that_has_its_rows_keeps_about_those(fit):
    clusterer = fit().move(HIDDEN, "Physics", alone=True).answer(topics={"Physics": "quark boson in the oven"})
    assert rows_of(clusterer, "Physics") == HIDDEN


def test_every_row_with_a_keyword_goes_to_its_topic_also_after_answers_and_an_update(fit):
    clusterer = fit().rename({0: "A", 1: "B", 2: "C"}).answer(topics={"Drums": {"keywords": ["drum", "keel"]}})
    holders = {row for row, text in enumerate(TEXTS) if {"drum", "keel"} & set(text.split())}
    assert holders <= set(rows_of(clusterer, "Drums"))
    clusterer.answer({row: "A" for row in (SAILING + n for n in range(20)) if row not in holders})
    assert holders <= set(rows_of(clusterer, "Drums"))
    clusterer.update([text for _, text in topic_rows(seed=5)])
    assert clusterer.predict_topics(["flour oven butter simmer garlic dough keel"]) == [["Drums"]]


def test_the_cut_off_and_ticks_decide_the_rows_and_a_replay_gives_the_same(fit, tmp_path):
    clusterer, entry = DomainClusterer.open(fit().report(tmp_path / "run").parent), CodebookEntry("Physics", "quark")
    counts = [Proposal.of(clusterer._state, entry, cut_off).joins.sum() for cut_off in (1.5, 0.6, 0.05)]
    assert counts[0] == 0 < counts[1] < counts[2]
    ticks = {}
    for _ in range(3):
        page = Proposal.of(clusterer._state, entry, 0.05, ticks).next_page()
        assert len(page) == 12 and not ticks.keys() & set(page)
        ticks |= {row: row in HIDDEN for row in page}
    clusterer._decide(Proposal.of(clusterer._state, entry, 0.05, ticks).after)
    rows = rows_of(clusterer, "Physics")
    assert set(HIDDEN) <= set(rows) and len(rows) < counts[2] / 2
    assert not any(row in rows for row, is_about in ticks.items() if not is_about)
    assert rows_of(DomainClusterer.open(tmp_path / "run"), "Physics") == rows


@pytest.mark.parametrize("several", [False, True])
def test_an_answer_stays_within_the_found_topic_of_its_row(fit, several):
    clusterer = fit(**{"guide.several": several})
    before = clusterer.topics_
    clusterer.answer({SAILING: "Boats"})
    assert rows_of(clusterer, "Boats") == list(range(SAILING, MUSIC))
    assert clusterer.topics_[:SAILING] == before[:SAILING] and clusterer.topics_[MUSIC:] == before[MUSIC:]


def test_allowing_several_moves_no_row(fit):
    clusterer = fit().answer({SAILING: "Boats", COOKING: "Food"})
    assert clusterer.topics_ == clusterer.answer(several=True).topics_


@pytest.mark.parametrize("several", [False, True])
def test_answers_never_add_to_the_dropped_rows(fit, several):
    clusterer = fit([*TEXTS, *["mast"] * 30]).move(HIDDEN, "Physics", alone=False).set_aside("Mast!")
    dropped = clusterer.drop(clusterer.names_.index("Physics")).labels_ == -1
    clusterer.answer({COOKING: "Food", SAILING: "Boats", 1: "(dropped)"}, several=several)
    assert np.flatnonzero((clusterer.labels_ == -1) != dropped).tolist() == [1]


def test_a_drop_leaves_the_rows_that_have_no_topic(fit):
    answers = {row: ["Food"] for row in range(5)} | {row: [] for row in range(SAILING, SAILING + 30)}
    clusterer = fit().answer(answers, several=True)
    assert clusterer.topics_[MUSIC - 1] == []
    food = rows_of(clusterer, "Food")
    assert np.flatnonzero(clusterer.drop(clusterer.names_.index("Food")).labels_ == -1).tolist() == food


def test_taking_back_a_language_model_gives_what_the_users_own_steps_give(fit, tmp_path):
    alone = fit().answer({COOKING: "Food"}).answer({181: "Physics"})
    helped = DomainClusterer.open(fit().report(tmp_path / "run").parent).answer({COOKING: "Food"})
    model_answers(helped, [SAILING, SAILING + 1, MUSIC, MUSIC + 1], "Food").answer({181: "Physics"})
    assert helped.k_ < alone.k_
    for clusterer in (helped.undo(model_answers=True), DomainClusterer.open(tmp_path / "run")):
        assert (clusterer.labels_ == alone.labels_).all() and clusterer.names_ == alone.names_


def test_an_undo_while_a_language_model_answers_takes_the_users_own_step(fit):
    clusterer = model_answers(fit().answer({COOKING: "Food"}).answer({SAILING: "Boats"}), [1, 2], "Food")
    state = take(model_answers(clusterer, [SAILING + 1], "Boats"), without_own_last_step)._state
    assert "Boats" not in clusterer.names_ and state.decisions.ids_asked_of_model(MODEL_ANSWER) == [1, 2]


def test_found_topics_return_when_other_topics_are_allowed_again(fit):
    clusterer = fit().answer({COOKING: "Food"})
    before = clusterer.topics_
    assert clusterer.answer(others=False).answer({1: "Food"}).k_ == 1
    assert clusterer.answer(others=True).topics_ == before


def test_a_dropped_topic_is_listed_and_restored_with_its_answers(fit):
    clusterer = fit().answer({COOKING: "Food", SAILING: "Boats", 1: "Boats"})
    before, boats = clusterer.topics_, clusterer.names_.index("Boats")
    clusterer.drop(boats).rename(clusterer.names_.index("Food"), "Boats")
    assert dropped_topics(clusterer._state) == {boats: "Boats"}
    with pytest.raises(DomainclustError, match="Rename that one first"):
        after_restoring(clusterer._state, boats)
    clusterer.rename(clusterer.names_.index("Boats"), "Food")
    clusterer.answer({row["id"]: "Food" for row in clusterer.check(3)})
    take(clusterer, lambda state: after_restoring(state, boats))
    assert "restored a topic" in standing_checks(clusterer._state.decisions).withdrawn
    assert rows_of(clusterer, "Boats") == [row for row, own in enumerate(before) if own == ["Boats"]]
    assert not dropped_topics(clusterer._state)


def test_a_mistyped_topic_goes_with_its_answer(fit):
    clusterer = fit().answer({COOKING: "Food", SAILING: "Baots"}).answer({SAILING: "Boats"})
    assert "Baots" not in clusterer.names_ and len(rows_of(clusterer, "Boats")) == 60


@pytest.mark.parametrize("several", [False, True])
def test_a_rejected_row_stays_out_and_is_asked_about_after_reopening(fit, tmp_path, several):
    clusterer = DomainClusterer.open(fit(**{"guide.several": several}).report(tmp_path / "run").parent)
    food = clusterer.answer({COOKING: "Food"}).names_.index("Food")
    take(clusterer, lambda state: after_answers(state, [rejection_for(state, 5, food, "Food")]))
    clusterer = DomainClusterer.open(tmp_path / "run").answer({6: "Food", 7: "Food"}).move([8, 9], food)
    assert 5 not in rows_of(clusterer, "Food") and clusterer.predict_topics([TEXTS[5]]) != [["Food"]]
    assert [each.id for each in rows_to_place(clusterer._state)] == [5]
    assert not rows_to_place(clusterer.answer({5: "Food"})._state) and 5 in rows_of(clusterer, "Food")


def test_a_name_from_an_answer_is_evidence(fit):
    """Both answered rows are about cooking, so only a name can tell which of them the hidden rows go with."""
    for row_of_physics in (0, 1):
        clusterer = fit().answer({row_of_physics: "quark boson lepton", 1 - row_of_physics: "flour oven"})
        assert set(HIDDEN) <= set(rows_of(clusterer, "quark boson lepton"))


def test_a_clause_earns_a_second_topic_and_is_shown(fit, tmp_path):
    def clause(topic):
        return " ".join(RANDOM.choice(TOPICS[topic], 4))

    pairs = [RANDOM.choice(list(TOPICS), 1 + n % 2, replace=False).tolist() for n in range(240)]
    texts = [", but ".join(map(clause, topics)) for topics in pairs]
    clusterer = fit(texts).answer(dict(enumerate(pairs[:60])), several=True)
    for row, topics in zip(clusterer.table()[61::2], pairs[61::2], strict=True):
        assert row["clauses"] == dict(zip(topics, row["text"].split(", but "), strict=True))
    assert clusterer.table()[60]["clauses"] == {}
    opened = DomainClusterer.open(clusterer.report(tmp_path / "run").parent)
    assert opened.topics_ == opened.predict_topics(texts) == clusterer.topics_
    assert opened.update(texts[::-1] + TEXTS).predict_topics(texts[61:62]) == clusterer.topics_[61:62]
    assert json_lines(tmp_path / "run" / "decisions.jsonl")[-1]["retagged"] == len(texts)


def test_an_undo_after_reopening_fits_nothing(fit, tmp_path, monkeypatch):
    clusterer = fit().answer({COOKING: "Food"}).answer({SAILING: "Boats"})
    before = clusterer.topics_
    clusterer.rename(clusterer.labels_[MUSIC], "Tunes").report(tmp_path / "run")
    monkeypatch.setattr(replay, "steered", lambda *_: pytest.fail("A step was replayed."))
    assert DomainClusterer.open(tmp_path / "run").undo().topics_ == before


def test_a_stock_reply_names_its_topic_does_not_lead_and_is_no_outlier_once_aside(fit, tmp_path):
    reply = "quark boson"
    clusterer = fit([*TEXTS[:180], *[reply] * 90, *(f"{reply} {word} lepton" for word in FOREIGN * 2)], k=4)
    assert clusterer.names_[clusterer.labels_[200]] == f"“{reply}”" == clusterer.shares_[0]["name"]
    assert clusterer._findings.overview.entries[-1].cluster.name == f"“{reply}”"
    clusterer = fit([*TEXTS[:180], *["unknown words"] * 30])
    assert clusterer.is_outlier(["unknown words"])[0]
    clusterer.set_aside("unknown words").report(tmp_path / "run")
    assert not any(row["outlier"] for row in json_lines(tmp_path / "run" / "assignments.jsonl")[180:])
    assert "unknown words" not in json.dumps(clusterer.names_)


def test_with_several_topics_a_tick_decides_only_its_own_topic(fit):
    clusterer = fit(**{"guide.several": True})
    clusterer.rename(clusterer.labels_[COOKING], "Food")
    physics, ticks = CodebookEntry("Physics", "quark boson"), {HIDDEN[0]: True, COOKING: False}
    take(clusterer, lambda state: Proposal.of(state, physics, ticks=ticks).after)
    assert sorted(clusterer.topics_[HIDDEN[0]]) == ["Food", "Physics"] and clusterer.topics_[COOKING] == ["Food"]
    clusterer.answer(topics={"Particles": {"keywords": FOREIGN}})
    assert {"Particles", "Physics"} <= set(clusterer.topics_[HIDDEN[0]])
    clusterer.answer({row: ["Food"] for row in range(1, 6)} | {SAILING: ["Boats"], HIDDEN[1]: ["Physics", "Food"]})
    assert "Physics" in clusterer.topics_[HIDDEN[0]] and clusterer.topics_[COOKING] == ["Food"]


def test_giving_every_row_a_topic_moves_only_the_rows_of_found_topics(fit):
    clusterer = fit(k=4).answer({COOKING: "Food", 1: "Snacks", SAILING: "Boats"})
    before, own = clusterer.labels_, [clusterer.names_.index(name) for name in ("Food", "Snacks", "Boats")]
    after = clusterer.answer(others=False).labels_
    assert np.isin(after, own).all() and (after == before)[np.isin(before, own)].all()
