"""The outcome of a fit, an edit or an update is shown here: as files, as tables for the terminal, and as a page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.arithmetic.sampling import sample_rows, take_rows
from domainclust.clustering.auto_k import KChoice
from domainclust.clustering.scoring import confusion
from domainclust.corpus.corpus import Corpus
from domainclust.pipeline.against_labels import ROWS_DRAWN, AgainstLabels, commonest_labels
from domainclust.pipeline.arrays import FitArrays
from domainclust.pipeline.results import ResultRow, without_paths, write_k_selection, write_results
from domainclust.pipeline.summary import summary_table
from domainclust.rendering.table import Table
from domainclust.topics.description.clusters import Cluster
from domainclust.topics.findings.analysis import Analysis
from domainclust.topics.findings.changes import Changes
from domainclust.topics.findings.disclosure import Disclosure
from domainclust.topics.findings.explorer import Explorer
from domainclust.topics.findings.files import (
    write_agreement,
    write_checks,
    write_clusters,
    write_levels,
    write_questions,
)
from domainclust.topics.findings.html import Page
from domainclust.topics.findings.overview import Overview
from domainclust.topics.findings.screen import changes_table, forms_table, model_table, moves_table, notes_on_topics
from domainclust.topics.findings.topic_scores import TopicScores
from domainclust.topics.model.distillation import Agreement
from domainclust.topics.model.prediction.corpus_pass import purity_note
from domainclust.topics.model.prediction.own_tables import write_own_tables
from domainclust.topics.model.prediction.row_files import columns_of, fitted_columns, write_rows
from domainclust.topics.model_files import write_model
from domainclust.topics.run.checks import rows_to_check, standing_checks
from domainclust.topics.run.decisions import Step
from domainclust.topics.run.files import write_run
from domainclust.topics.run.measuring import measurement_of
from domainclust.topics.run.state import RunState
from domainclust.topics.run.teaching import Question, questions_for
from domainclust.topics.settings.settings import TopicSettings
from domainclust.topics.statistics.shares import Shares

_WAITING = "The ranges come once the last of the drawn rows is checked."


@dataclass(frozen=True)
class Findings:
    """Findings hold a run's state, with what the task that led to it has to report."""

    settings: TopicSettings
    state: RunState
    results: Sequence[ResultRow] = ()  # Of a fit: a row for each k and seed.
    best_result: ResultRow | None = None  # That of the fit which was kept.
    choice: KChoice | None = None  # Of a fit with k=auto.
    agreement: Agreement | None = None  # If a student has just learned.
    arrays: FitArrays | None = None  # Of a fit with arrays=true.
    changes: Changes | None = None  # Of an update.
    new_steps: Sequence[Step] = ()  # Of an edit.
    failures: tuple[str, ...] = ()  # What was asked for, and could not be done.

    @staticmethod
    def of(settings: TopicSettings, state: RunState, new_steps: Sequence[Step] = ()) -> "Findings":
        """Returns the findings of a run or of a model alone, after the steps that a command or call has added."""
        kind = Findings if state.has_rows else _FindingsOfModel
        return kind(settings, state, new_steps=new_steps)

    @cached_property
    def scores(self) -> TopicScores | None:
        """Tells how well the user's topics are learned. It is None until there are some."""
        return TopicScores.of(self.state)

    def completed(self) -> "Findings":
        """Does now what needs the engine's workers, so that they need not start again when it is written."""
        run, by_student = self.state.run, self.state.by_student
        if self.agreement and by_student and by_student.counts.by_student:
            self.agreement.warn_if_poor()
        if self.settings.output_folder:
            _ = run.topic_vectors, self.scores, self.questions, self.analysis
        return self

    @cached_property
    def questions(self) -> list[Question] | None:
        """Gives the rows of questions.csv, or None if none are wanted or a language model answers them."""
        count = self.settings.guide.ask
        return questions_for(self.state, count) if count and not self.settings.answerer else None

    @cached_property
    def analysis(self) -> Analysis:
        """Gives the topics' shares, groups and trends."""
        state, run, model = self.state, self.state.run, self.state.model
        corpus, breakdown = run.whole, run.breakdown
        if counted := run.count_sample:
            corpus, breakdown = counted.corpus, breakdown.take(counted.indices)
        measurement, standing = measurement_of(state), standing_checks(state.decisions)
        shares = Shares(
            names={number: state.names[number] for number in model.numbers},
            counts=state.counts,
            several=model.guidance.several,
            unit=self.settings.unit,
            checks=measurement.checks if measurement else None,
            withdrawn=standing.withdrawn or (_WAITING if standing.ids and not measurement else None),
            earlier=state.earlier_counts,
            estimated_from=len(corpus) if counted else None,
            model_answers=len(np.unique(model.guidance.heeded_model_answers.hashes)),
            stock_topics=state.stock_topics,
        )
        return Analysis(
            shares,
            corpus,
            breakdown,
            lambda: state.whole_predictions,
            lambda n: state.keywords[n],
            measurement,
            model.theme_of,
        )

    def records(self) -> list[dict[str, Any]]:
        """Returns the entries of clusters.json."""
        return [
            cluster.record()
            | self.analysis.record_of(cluster.number)
            | (self.changes.record(cluster.number) if self.changes else {})
            for cluster in self.state.clusters
        ]

    def write_files(self, folder: Path) -> None:
        """Writes the model, each row's cluster, and all files that describe the run."""
        state, model, output = self.state, self.state.saved_model, self.settings.output
        write_model(model, folder / "model")
        if state.by_student:
            state.by_student.write(folder, output, model)
        else:
            write_rows(folder, output, state.run.corpus, model, fitted_columns(model, state.predictions))
        self.write_descriptions(folder)

    def write_export(self, folder: Path, source: Corpus | None) -> None:
        """Writes just the user's rows with their codes: those of their own file, or else the run's copy."""
        state, model = self.state, self.state.saved_model
        columns = columns_of(model, state.whole_predictions)
        write_own_tables(folder, source or state.run.whole, model, columns, split=False, export=True)

    def write_descriptions(self, folder: Path) -> None:
        """Writes all of the run's files but model/ and the rows' clusters."""
        state = self.state
        write_clusters(folder, self.records())
        if self.results:
            write_results(folder, self.results)
            summary_table(self.results).save(folder, "summary")
        if state.run.corpus.label_names:
            drawn = sample_rows(len(state.run.corpus), ROWS_DRAWN)
            reduced = take_rows(state.run.reduced.blocks, drawn)
            AgainstLabels(state.run.corpus, state.predictions.clusters, drawn, reduced).write(
                folder, self.settings.report
            )
        if self.arrays:
            self.arrays.write(folder)
        if self.choice:
            write_k_selection(folder / "k_selection.csv", self.choice)
        if self.agreement:
            write_agreement(folder / "student.csv", self.agreement, state.saved_model)
        if self.scores:
            self.scores.write(folder)
        if self.questions is not None:
            write_questions(folder, state.run, self.questions)
        if self.settings.guide.check:
            write_checks(folder, state.run, self.to_check)
        self.analysis.write(folder, self.settings, state.run.title, self.quotations)
        if len(state.model.counts) > 1:
            write_levels(folder / "levels.csv", state.tree)
        if self.settings.report:
            self.page().write(folder)
        write_run(state, folder)

    def tables(self) -> list[Table]:
        """Returns the tables that the terminal shows."""
        state, result = self.state, self.best_result
        notes = list(notes_on_topics(state, self.scores, self.agreement))
        if result and result.purity is not None and not self.compares_methods and not state.by_student:
            notes.append(purity_note(result.purity))
        has_more = bool(self.changes) or any(step.moved for step in self.new_steps)
        tables = self.analysis.tables("Found" if self.results else "The run has", notes, has_more)
        if self.changes:
            tables.append(changes_table(self.changes, state))
        elif self.new_steps:
            tables.append(moves_table(state, self.new_steps))
        if self.compares_methods:
            tables.append(summary_table(self.results))
        if self.questions or self.to_check:
            tables.append(forms_table(len(self.questions or ()), len(self.to_check), self.settings.output_folder))
        return tables

    @cached_property
    def disclosure(self) -> Disclosure:
        """Says what the files for sending on may hold."""
        return Disclosure(self.state.run, self.settings.privacy)

    @cached_property
    def quotations(self) -> list[dict[str, Any]]:
        """Gives the rows of quotations.csv."""
        return self.disclosure.quotations(self.state, self.settings.output.quotations)

    @cached_property
    def overview(self) -> Overview:
        """Gives the findings as the app shows them to the user."""
        return self._overview(self._described_clusters, self.analysis, self.state.run.corpus.label_names)

    @property
    def _described_clusters(self) -> list[Cluster]:
        return [replace(cluster, description=self.state.description_of(cluster)) for cluster in self.state.clusters]

    def _overview(self, clusters: list[Cluster], analysis: Analysis, labels: Sequence[str]) -> Overview:
        commonest = {}
        for number, counts in enumerate(self._rows_by_label.T if labels else ()):
            if counts.any():
                commonest[number] = labels[counts.argmax()], counts.max() / counts.sum()
        return Overview(
            clusters=clusters,
            shares=analysis.shares,
            blank_rows=self.state.run.whole.blank_rows,
            themes=analysis.themes,
            divisions=[each for each in (analysis.by_question, analysis.groups) if each],
            trends=analysis.trends,
            scores=self.scores,
            commonest_labels=commonest,
            changes=self.changes.table(clusters) if self.changes else None,
        )

    @cached_property
    def overview_to_send(self) -> Overview:
        """Gives the findings with only what may be sent on."""
        clusters = list(map(self.disclosure.cluster, self._described_clusters))
        return self._overview(clusters, self.analysis.shown_by(self.settings.privacy), self._labels_to_send)

    @property
    def _labels_to_send(self) -> list[str]:
        labels = self.state.run.corpus.label_names if self.disclosure.shows_labels else []
        return list(map(self.settings.privacy.shown, labels))

    def page(self) -> Page:
        """Builds the report, with only what may be sent on."""
        state, run, disclosure, shown = self.state, self.state.run, self.disclosure, self.settings.privacy.shown
        explorer = Explorer.for_report(state, disclosure)
        labels = self._labels_to_send
        is_scored = self.compares_methods or (self.results and run.corpus.label_names)
        results = list(map(without_paths, self.results))
        return Page(
            title=shown(run.title),
            overview=self.overview_to_send,
            data={"rows": explorer.row_data(state.counts.kept), "topics": explorer.topic_data(state)},
            places=run.places,
            clusters_on_map=state.predictions.clusters[run.mapped_rows],
            summary=summary_table(results) if is_scored else None,
            confusion=commonest_labels(self._rows_by_label[:, state.model.numbers], labels) if labels else None,
            choice=self.choice,
        )

    @cached_property
    def _rows_by_label(self) -> np.ndarray:
        """Counts the rows in a (labels, cluster numbers) matrix."""
        corpus, count = self.state.run.corpus, len(self.state.model.weights)
        if not corpus.label_names:
            return np.zeros((0, count), np.int64)
        return confusion(corpus.labels, self.state.predictions.clusters + 1, count + 1)[:, 1:]

    @property
    def to_check(self) -> list[tuple[int, str]]:
        """Lists the ids and texts for checks.csv, up to guide.check of them."""
        return rows_to_check(self.state)[: self.settings.guide.check or 0]

    @property
    def compares_methods(self) -> bool:
        """Tells whether the table of sparsifiers and bytes is worth showing."""
        if not self.results:
            return False
        method = self.settings.sweep().method
        is_plain_preset = method.mixture.refine and method.sparsifier.name == "none"
        return not is_plain_preset or len({row.k for row in self.results}) > 1


class _FindingsOfModel(Findings):
    """A model without rows has only itself and its clusters' names to show."""

    @cached_property
    def scores(self) -> None:
        return None

    def completed(self) -> Findings:
        return self

    def records(self) -> list[dict[str, Any]]:
        return [cluster.record() | {"size": None} for cluster in self.state.clusters]

    def write_files(self, folder: Path) -> None:
        write_model(self.state.saved_model, folder / "model")
        write_clusters(folder, self.records())

    def tables(self) -> list[Table]:
        return [model_table(self.state.clusters)]
