"""Decisions in any order, through either door, keep the seven rules of docs/decisions.md."""

import json
import os
import shutil
import tempfile
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import pandas
import pytest
from helpers import TOPICS, blobs, csv_rows, json_lines, topic_rows, write_table
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from domainclust import DomainClusterer
from domainclust.cli.main import main
from domainclust.topics.run.decisions import MODEL_ANSWER
from domainclust.topics.run.editing import after_restoring
from domainclust.topics.run.teaching import after_answers, rejection_for, row_decision

ROWS = 180
EXAMPLES = int(os.environ.get("EXAMPLES", 3))  # Set it higher for a long search.
DATED = {"data.time_column": "sent", "trends.period": "month"}
SETTINGS = {
    "text": DATED,
    "sentences": {"data.unit": "sentence"},
    "student": DATED | {"fast.sample": 140},
    "several": DATED | {"guide.several": True},
}
some_rows = st.lists(st.integers(0, ROWS - 1), min_size=1, max_size=6, unique=True)
choices = st.integers(0, 30)


def corpus_of(kind, seed):
    """180 rows, or sentences, of which row i has the topic i // 60."""
    if kind == "vectors":
        vectors, labels = blobs(ROWS * 20, 20)
        batch = slice(seed * ROWS, (seed + 1) * ROWS)
        return vectors[batch][np.argsort(labels[batch], kind="stable")]
    texts = [text for _, text in topic_rows(seed=seed)]
    if kind == "sentences":
        return [
            f"{one.capitalize()}. {other.capitalize()}." for one, other in zip(texts[::2], texts[1::2], strict=True)
        ]
    return pandas.DataFrame({"text": texts, "sent": [f"2025-{1 + row % 4:02}-15" for row in range(ROWS)]})


@dataclass(frozen=True)
class Expected:
    """What the user has decided, worked out without the package."""

    pinned: dict = field(default_factory=dict)  # From a row to its cluster.
    names: dict = field(default_factory=dict)  # From a cluster to the name that the user gave.
    shaped: frozenset = frozenset()  # The clusters that were merged or split.
    open_to_answers: frozenset = frozenset()  # Those in which, or with which, a row was placed.
    rejected: frozenset = frozenset()  # Pairs of a row and a cluster that it must stay out of.
    only_answered: frozenset = frozenset()  # The topics that go with their last answer.

    def with_clusters(self, successor_of):
        changed = {*successor_of, *successor_of.values()}
        return replace(
            self,
            pinned={row: successor_of.get(cluster, cluster) for row, cluster in self.pinned.items()},
            names={cluster: name for cluster, name in self.names.items() if cluster not in successor_of},
            shaped=frozenset({successor_of.get(cluster, cluster) for cluster in {*self.shaped, *successor_of}} - {-1}),
            rejected=frozenset(pair for pair in self.rejected if pair[1] not in changed),
        )

    def opened(self, clusters):
        return replace(self, open_to_answers=self.open_to_answers | {int(cluster) for cluster in clusters})


class Analyst(RuleBasedStateMachine):
    def __init__(self, kind, first_run, cache):
        super().__init__()
        self.kind, self.cache, self.home, self.counter = kind, cache, Path(tempfile.mkdtemp(dir=cache)), count(1)
        self.corpus, self.seeds = corpus_of(kind, 0), count(1)
        self.open(shutil.copytree(first_run, self.home / "first"))
        self.expected, self.earlier, self.numbers_seen = Expected(), [], set(self.numbers)

    def teardown(self):
        self.check_outputs()
        shutil.rmtree(self.home)

    def open(self, folder):
        self.folder, self.clusterer = folder, DomainClusterer.open(folder, cache_dir=self.cache)

    @property
    def numbers(self):
        return [number for number, name in enumerate(self.clusterer.names_) if name]

    @property
    def labels(self):
        return self.clusterer.labels_

    def pick(self, choice):
        return self.numbers[choice % len(self.numbers)]

    def state(self):
        names = {number: self.clusterer.names_[number] for number in self.numbers}
        return self.clusterer.levels_.tolist(), names

    def topic_numbers(self):
        return [sorted(map(self.clusterer.names_.index, names)) for names in self.clusterer.topics_]

    def take(self, change):
        """A step that only the app offers."""
        return lambda: self.clusterer._decide(change(self.clusterer._state))

    def check_answers_stay_near(self, before, rows):
        """Rule 7, for an answer."""
        self.expected = expected = self.expected.opened([*before[list(rows)], *self.labels[list(rows)]])
        may_move = {*expected.open_to_answers, *expected.names, *expected.shaped} - {-1}
        others = [row for row in self.changed if row not in rows]
        assert (before[others] >= 0).all() and (self.labels[others] >= 0).all()
        assert set(before[others]) <= may_move

    def decide(self, call):
        """Gives the labels from before the step, and checks rules 4 and 6."""
        before, numbers, state, lines = self.labels, set(self.numbers), self.state(), len(self.record())
        topics = self.topic_numbers()
        call()
        self.changed = np.flatnonzero(before != self.labels).tolist()
        self.changed += [row for row, own in enumerate(self.topic_numbers()) if own != topics[row]]
        if len(self.record()) > lines:
            self.earlier.append((self.expected, state))
        assert not (set(self.numbers) - numbers) & self.numbers_seen
        self.numbers_seen |= set(self.numbers)
        self.check_moves(before)
        return before

    def record(self):
        return json_lines(self.folder / "decisions.jsonl")

    def check_moves(self, before):
        moved = Counter((a, b) for a, b in zip(before.tolist(), self.labels.tolist(), strict=True) if a != b)
        told = Counter({(move["from"], move["to"]): move["rows"] for move in self.clusterer.moved_})
        assert told <= moved if self.kind == "student" else told == moved  # A student's run counts its sample.

    def pin(self, name_of_row):
        cluster_of = {row: self.clusterer.names_.index(name) for row, name in name_of_row.items()}
        names = {cluster: name_of_row[row] for row, cluster in cluster_of.items()}
        expected = replace(self.expected, pinned=self.expected.pinned | cluster_of, names=self.expected.names | names)
        gone = expected.only_answered - {*self.numbers, *expected.pinned.values()}
        names = {cluster: name for cluster, name in expected.names.items() if cluster not in gone}
        rejected = frozenset(pair for pair in expected.rejected if pair[0] not in name_of_row)
        self.expected = replace(expected, names=names, rejected=rejected)

    @rule(rows=some_rows, choice=st.none() | choices)
    def answer(self, rows, choice):
        """With each row's true topic, or with the name of any cluster."""
        suffix = f" {next(self.counter)}" if choice is None and rows[0] % 2 else ""
        answers = {row: f"Topic {row // 60}{suffix}" for row in rows}
        if choice is not None:
            answers = dict.fromkeys(rows, self.clusterer.names_[self.pick(choice)])
        given_before = {(line.get("id"), line.get("name")) for line in self.record()}
        answers = {row: name for row, name in answers.items() if (row, name) not in given_before}
        if answers:
            numbers, before = set(self.numbers), self.decide(lambda: self.clusterer.answer(answers))
            self.check_answers_stay_near(before, answers)
            new = set(self.numbers) - numbers
            self.expected = replace(self.expected, only_answered=self.expected.only_answered | new)
            self.pin(answers)

    @precondition(lambda self: self.kind != "vectors")
    @rule(topic=st.sampled_from(list(TOPICS)))
    def describe(self, topic):
        name = f"About {topic} {next(self.counter)}"
        names, entry = self.state()[1], {name: {"keywords": TOPICS[topic][:1]}}
        before = self.decide(lambda: self.clusterer.answer(topics=entry))
        cluster = self.clusterer.names_.index(name)
        assert (before[self.changed] >= 0).all() and (self.labels[self.changed] == cluster).all()
        assert self.state()[1].items() - names.items() == {(cluster, name)}
        self.expected = replace(self.expected, names=self.expected.names | {cluster: name})

    @precondition(lambda self: len(self.numbers) > 2)
    @rule(row=st.integers(0, ROWS - 1))
    def reject(self, row):
        cluster = int(self.labels[row])
        if cluster < 0 or row in self.expected.pinned or row in dict(self.expected.rejected) or row in self.drawn():
            return
        before = self.decide(self.take(lambda state: after_answers(state, [rejection_for(state, row, cluster, "it")])))
        self.check_answers_stay_near(before, [row])
        self.expected = replace(self.expected, rejected=self.expected.rejected | {(row, cluster)})

    def drawn(self):
        return {line["id"] for line in self.record() if line["kind"] == "draw"}

    @precondition(lambda self: self.kind == "text")
    @rule(row=st.integers(0, ROWS - 1))
    def set_aside(self, row):
        if (self.labels == self.labels[row]).sum() > 1 and self.labels[row] >= 0 and row not in self.expected.pinned:
            self.decide(lambda: self.clusterer.set_aside(self.corpus["text"][row]))
            assert set(self.changed) == {row}
            self.expected = replace(self.expected, pinned=self.expected.pinned | {row: -1})

    @precondition(lambda self: self.kind == "sentences" and not self.clusterer._state.model.guidance.several)
    @rule()
    def allow_several(self):
        self.decide(lambda: self.clusterer.answer(several=True))
        assert not self.changed

    @precondition(lambda self: self.expected.pinned and set(self.expected.pinned.values()) != {-1})
    @rule(rows=some_rows)
    def take_back_what_came_before_a_rename(self, rows):
        """A language model's answers, the rule that every row takes a topic of the user's, and a drop."""
        topic, name = int(max(self.expected.pinned.values())), f"Renamed {next(self.counter)}"
        others = [number for number in self.numbers if number != topic]

        def model_answers(state):
            replies = (row_decision(state, MODEL_ANSWER, row)._replace(cluster=topic, by="m") for row in rows)
            return after_answers(state, list(replies))

        pairs = [(lambda: self.clusterer.answer(others=False), lambda: self.clusterer.answer(others=True))]
        if not self.drawn() & set(rows):
            pairs.append((self.take(model_answers), lambda: self.clusterer.undo(model_answers=True)))
        if others:
            pairs.append(
                (lambda: self.clusterer.drop(others[0]), self.take(partial(after_restoring, cluster=others[0])))
            )
        do, take_back = pairs[rows[0] % len(pairs)]
        wanted = self.clusterer.rename(topic, name).levels_.tolist(), self.clusterer.topics_
        self.clusterer.undo()
        do()
        self.clusterer.rename(topic, name)
        take_back()
        assert (self.clusterer.levels_.tolist(), self.clusterer.topics_) == wanted
        for _ in range(3):
            self.clusterer.undo()

    @rule(rows=some_rows, choice=st.none() | choices, alone=st.booleans())
    def move(self, rows, choice, alone):
        target = f"Moved {next(self.counter)}" if choice is None else self.pick(choice)
        before = self.decide(lambda: self.clusterer.move(rows, target, alone=alone))
        cluster = self.clusterer.names_.index(target) if choice is None else target
        changed = np.flatnonzero(before != self.labels)
        assert (self.labels[changed] == cluster).all()
        assert not alone or set(changed) <= set(rows)
        assert choice is None or set(before[changed]) <= set(before[rows])
        names = self.expected.names | ({cluster: target} if choice is None else {})
        rejected = frozenset(pair for pair in self.expected.rejected if pair[0] not in rows)
        pinned = self.expected.pinned | dict.fromkeys(rows, cluster)
        self.expected = replace(self.expected, pinned=pinned, names=names, rejected=rejected).opened([cluster])

    @rule(choice=choices)
    def rename(self, choice):
        cluster, name = self.pick(choice), f"Renamed {next(self.counter)}"
        before = self.decide(lambda: self.clusterer.rename(cluster, name))
        assert (before == self.labels).all()
        self.expected = replace(self.expected, names=self.expected.names | {cluster: name})

    @precondition(lambda self: len(self.numbers) > 2)
    @rule(choice=choices)
    def merge(self, choice):
        low, high = sorted([self.pick(choice), self.pick(choice + 1)])
        name = self.expected.names.get(low, self.expected.names.get(high))
        before = self.decide(lambda: self.clusterer.merge(high, low))
        assert (np.where(before == high, low, before) == self.labels).all()
        merged = self.expected.with_clusters({high: low})
        self.expected = replace(merged, names=merged.names | ({low: name} if name else {}))

    @precondition(lambda self: len(self.numbers) > 2)
    @rule(choice=choices)
    def drop(self, choice):
        cluster = self.pick(choice)
        if (self.labels[self.labels >= 0] != cluster).sum() >= 30:
            before = self.decide(lambda: self.clusterer.drop(cluster))
            assert (before == self.labels)[before != cluster].all()
            assert self.clusterer._state.model.guidance.several or (self.labels[before == cluster] == -1).all()
            self.expected = self.expected.with_clusters({cluster: -1})

    @rule(choice=choices)
    def split(self, choice):
        cluster, numbers = self.pick(choice), set(self.numbers)
        if (self.labels == cluster).sum() >= 25:
            before = self.decide(lambda: self.clusterer.split(cluster))
            pieces = {cluster} | set(self.numbers) - numbers
            assert len(pieces) == 2 and set(self.labels[before == cluster]) <= pieces
            assert (before == self.labels)[before != cluster].all()
            split = self.expected.with_clusters({cluster: cluster})
            pinned = {row: self.labels[row] if own == cluster else own for row, own in split.pinned.items()}
            names = {}
            if name := self.expected.names.get(cluster):
                names = {piece: self.clusterer.names_[piece] for piece in pieces}
                assert all(own.startswith(f"{name} (") for own in names.values())
            self.expected = replace(split, pinned=pinned, names=split.names | names, shaped=split.shaped | pieces)

    @precondition(lambda self: self.earlier)
    @rule()
    def undo(self):
        before, (self.expected, state) = self.labels, self.earlier.pop()
        self.clusterer.undo()
        assert self.state() == state
        self.check_moves(before)

    @precondition(lambda self: len(self.expected.pinned) < 60)
    @rule()
    def check(self):
        """Checks move only their own rows, and their ranges hold their shares."""
        rows, checked_before = [], {line["id"] for line in self.record() if line["kind"] == "check"}
        self.decide(lambda: rows.extend(row["id"] for row in self.clusterer.check(min(len(checked_before), 40) + 8)))
        checks = {row: self.clusterer.names_[self.pick(row)] for row in rows}
        before = self.decide(lambda: self.clusterer.answer(checks))
        assert set(np.flatnonzero(before != self.labels)) <= set(rows)
        assert self.clusterer.accuracy_ or len(checked_before) >= 40
        assert not self.clusterer.accuracy_ or all(
            share["low"] <= share["share"] <= share["high"] for share in self.clusterer.shares_
        )
        self.pin(checks)

    @precondition(lambda self: self.kind == "several")
    @rule(row=st.integers(0, ROWS - 1), choice=choices)
    def give_two_topics(self, row, choice):
        names = sorted({self.clusterer.names_[self.pick(choice + offset)] for offset in (0, 1)})
        self.decide(lambda: self.clusterer.answer({row: names}))
        assert sorted(self.clusterer.topics_[row]) == names
        self.clusterer.undo()
        self.expected, _ = self.earlier.pop()

    @rule()
    def ask(self):
        ids = [question["id"] for question in self.clusterer.ask(5)]
        assert (
            len(set(ids)) == len(ids) > 0
            and not set(ids) & self.expected.pinned.keys()
            and (self.labels[ids] >= 0).all()
        )

    @rule()
    def move_the_folder_and_open_it(self):
        state = self.state()
        self.open(self.folder.rename(self.home / f"moved{next(self.counter)}"))
        assert self.state() == state

    @rule(rows=some_rows, choice=choices)
    def edit_and_answer_on_the_command_line(self, rows, choice):
        cluster, name, folder = self.pick(choice), f"Typed {next(self.counter)}", self.home / f"cli{next(self.counter)}"
        (self.home / "edits.yaml").write_text(json.dumps({"rename": {cluster: name}}))
        write_table(self.home / "answers.csv", [(row, name) for row in rows], ("id", "answer"))
        files = f"edit.file={self.home}/edits.yaml", f"guide.answers={self.home}/answers.csv"
        places = f"run={self.folder}", f"output_dir={folder}", f"cache_dir={self.cache}"
        assert main(["task=edit", "report=false", *files, *places]) == 0
        self.decide(lambda: self.clusterer.edit(self.home / "edits.yaml"))
        self.expected = replace(self.expected, names=self.expected.names | {cluster: name})
        self.check_answers_stay_near(self.decide(lambda: self.clusterer.answer(self.home / "answers.csv")), rows)
        self.pin(dict.fromkeys(rows, name))
        state, record = self.state(), self.record()
        self.open(folder)
        assert self.state() == state and self.record() == record
        assert [row["cluster"] for row in json_lines(folder / "assignments.jsonl")] == self.labels.tolist()
        if self.kind in ("text", "vectors"):
            assert (DomainClusterer.load(folder, cache_dir=self.cache).predict(self.corpus) == self.labels).all()

    @rule()
    def update(self):
        old_corpus, numbers, record = self.corpus, set(self.numbers), self.record()
        self.corpus = corpus_of(self.kind, next(self.seeds))
        self.open(self.clusterer.update(self.corpus).report(self.home / f"updated{next(self.counter)}").parent)
        assert numbers <= set(self.numbers) and not (set(self.numbers) - numbers) & self.numbers_seen
        assert self.record()[: len(record)] == record
        predicted = self.clusterer.predict(old_corpus)
        assert {row: predicted[row] for row in self.expected.pinned} == self.expected.pinned
        self.numbers_seen |= set(self.numbers)
        self.expected, self.earlier = replace(self.expected, pinned={}, rejected=frozenset()), []

    @rule()
    def write_every_output(self):
        self.check_outputs()

    def check_outputs(self):
        """Shares, cards, split files, the export, trends and balancing have one count."""
        folder = self.home / f"outputs{next(self.counter)}"
        asked = [] if self.kind == "vectors" else ["split=true", "export=true"]
        places = f"run={self.folder}", f"output_dir={folder}", f"cache_dir={self.cache}"
        assert main(["task=edit", "report=false", *asked, *places]) == 0
        counts = Counter(name for topics in self.clusterer.topics_ for name in topics)
        shares, cards = csv_rows(folder / "shares.csv"), json.loads((folder / "clusters.json").read_text())
        assert Counter({row["name"]: int(row["rows"]) for row in shares}) == counts
        assert Counter({card["name"]: card["size"] for card in cards}) == counts
        share_of = {int(row["cluster"]): float(row["share"]) for row in shares}
        assert all(card["share"] == share_of[card["cluster"]] for card in cards)
        if self.kind in ("vectors", "sentences"):  # Their files have no row for each sentence.
            return
        split = {card["name"]: next(folder.glob(f"clusters/cluster-{card['cluster']}.*"), None) for card in cards}
        assert Counter({name: len(csv_rows(file)) for name, file in split.items() if file}) == counts
        exported = csv_rows(folder / "clustered.csv")
        if self.kind == "several":
            assert Counter({name: sum(row[name] == "1" for row in exported) for name in split}) == counts
        for row, topics in zip(exported, self.clusterer.topics_, strict=True):
            assert row["cluster_name"] in (topics or ["(none)", "(dropped)"])
        trends, kept = csv_rows(folder / "trends.csv"), Counter()
        assert sum((Counter({row["name"]: int(row["rows"])}) for row in trends), Counter()) == counts
        kept.update(f"2025-{1 + n % 4:02}-01" for n, row in enumerate(exported) if row["cluster_name"] != "(dropped)")
        if self.clusterer.accuracy_ is None:
            for row in trends:
                assert float(row["share"]) == pytest.approx(int(row["rows"]) / kept[row["period"]], abs=1e-5)
        else:  # Checks correct the periods' shares, which then add up to the corrected shares of all rows.
            for cluster, share in share_of.items():
                own = (float(row["share"]) * kept[row["period"]] for row in trends if int(row["cluster"]) == cluster)
                assert sum(own) / kept.total() == pytest.approx(share, abs=0.02)
        if self.kind != "student":  # A student's guesses for its own sample are not the run's.
            drawn = self.clusterer.balance(self.corpus, 30)
            names = [self.clusterer.names_[cluster] for cluster in drawn.clusters]
            assert all(name in self.clusterer.topics_[row] for name, row in zip(names, drawn.indices, strict=True))

    @invariant()
    def decisions_hold(self):
        assert {row: self.labels[row] for row in self.expected.pinned} == self.expected.pinned
        assert {cluster: self.clusterer.names_[cluster] for cluster in self.expected.names} == self.expected.names
        assert self.expected.shaped <= set(self.numbers)
        assert not any(cluster in self.topic_numbers()[row] for row, cluster in self.expected.rejected)

    @invariant()
    def the_clusters_are_whole(self):
        names, levels = [self.clusterer.names_[number].casefold() for number in self.numbers], self.clusterer.levels_
        assert len(set(names)) == len(names) == self.clusterer.k_ and set(self.labels) <= {*self.numbers, -1}
        kept = levels[self.labels >= 0]
        assert (kept >= 0).all()
        for above, below in zip(kept.T, kept.T[1:], strict=False):
            assert len(set(zip(above, below, strict=True))) == len(set(below))

    @invariant()
    def the_shares_count_the_rows(self):
        counts = Counter(name for topics in self.clusterer.topics_ for name in topics)
        assert counts == Counter({share["name"]: share["rows"] for share in self.clusterer.shares_})

    @invariant()
    def a_decision_knows_its_text(self):
        about_rows = [line for line in self.record() if "id" in line]
        assert all(("text" in line) == (self.kind != "vectors") for line in about_rows)


@pytest.mark.parametrize("kind", ["text", "sentences", "vectors", "student", "several"])
@pytest.mark.slow
def test_any_mix_of_decisions_keeps_the_rules(kind, tmp_path, word_vectors, monkeypatch):
    monkeypatch.setattr(
        "domainclust.topics.findings.html.Page.write", lambda *_: None
    )  # The figures take most of the time.
    options = {"encoder.path": str(word_vectors)}
    options |= SETTINGS.get(kind, {})
    preset = "fast" if kind == "student" else "standard"
    clusterer = DomainClusterer(preset=preset, encoder="word2vec", settings=options, cache_dir=tmp_path)
    first_run = clusterer.fit(corpus_of(kind, 0)).report(tmp_path / "run").parent
    effort = settings(
        max_examples=EXAMPLES, stateful_step_count=14, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    run_state_machine_as_test(lambda: Analyst(kind, first_run, tmp_path), settings=effort)
