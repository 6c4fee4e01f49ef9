"""The outcome of a fit, an edit or an update: the topics as files, as tables for the terminal, and as a page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.clustering.auto_k import KChoice
from domainclust.clustering.scoring import confusion
from domainclust.description.shares import Shares, TopicCounts
from domainclust.model.distillation import Agreement
from domainclust.model.formats import write_model
from domainclust.model.prediction.corpus_pass import outliers_note
from domainclust.model.prediction.row_files import fitted_columns, write_rows
from domainclust.report.agreement import agreement_table, write_agreement
from domainclust.report.changes import Changes
from domainclust.report.clusters import clusters_table, found_table, model_table, write_clusters
from domainclust.report.figures import commonest_labels
from domainclust.report.guidance import CHECKS, QUESTIONS, Question, write_checks, write_questions
from domainclust.report.html import Page
from domainclust.report.levels import tree_table, write_k_selection, write_levels
from domainclust.report.overview import Overview
from domainclust.report.results import ResultRow, summary_table, write_results
from domainclust.report.shares import share_notes, share_records
from domainclust.report.table import Table
from domainclust.run.analysis import Analysis
from domainclust.run.checks import checks_of, rows_to_check, standing_checks
from domainclust.run.decisions import Step
from domainclust.run.explorer import Explorer
from domainclust.run.files import write_run
from domainclust.run.queries import quotation_records
from domainclust.run.questions import questions_for
from domainclust.run.topics import Topics
from domainclust.settings.settings import Settings

_MOST_CLUSTERS_BESIDE_TREE = 12
_MOST_MOVES_SHOWN = 10


@dataclass(frozen=True)
class Findings:
    settings: Settings
    topics: Topics
    results: Sequence[ResultRow] = ()  # Of a fit: a row for each k and seed.
    best_result: ResultRow | None = None  # That of the fit which was kept.
    choice: KChoice | None = None  # Of a fit with k=auto.
    agreement: Agreement | None = None  # If a student has just learned.
    changes: Changes | None = None  # Of an update.
    earlier: TopicCounts | None = None  # Of an update: the counts in the run before it.
    new_steps: Sequence[Step] = ()  # Of an edit.

    def completed(self) -> "Findings":
        """Does now what needs the engine's workers, so that they need not start again when it is written."""
        run, by_student = self.topics.run, self.topics.by_student
        if self.agreement and by_student and by_student.counts.by_student:
            self.agreement.warn_if_poor()
        if self.settings.output_folder and run.has_rows:
            _ = run.topic_vectors, self.topics.scores, self.questions, self.analysis
        return self

    @cached_property
    def questions(self) -> list[Question] | None:
        count = self.settings.guide.ask
        return questions_for(self.topics, count) if count else None

    @cached_property
    def analysis(self) -> Analysis:
        topics, run, model = self.topics, self.topics.run, self.topics.bare_model
        corpus, breakdown = run.whole, run.breakdown
        if run.poll:
            corpus, breakdown = run.poll.corpus, breakdown.take(run.poll.indices)
        shares = Shares(
            names={number: topics.names[number] for number in model.numbers},
            counts=topics.counts,
            several=model.guidance.several,
            unit=self.settings.unit,
            checks=checks_of(topics) or None,
            withdrawn=standing_checks(topics.decisions).withdrawn,
            earlier=self.earlier,
            polled=len(corpus) if run.poll else None,
        )
        return Analysis(shares, corpus, breakdown, lambda: topics.whole_predictions)

    def records(self) -> list[dict[str, Any]]:
        """The entries of clusters.json."""
        clusters = self.topics.clusters
        if not self.topics.run.has_rows:
            return [cluster.record() | {"size": None} for cluster in clusters]
        return [
            cluster.record()
            | self.analysis.trend_of(cluster.number)
            | (self.changes.record(cluster.number) if self.changes else {})
            for cluster in clusters
        ]

    def write(self, folder: Path) -> None:
        topics, model, output = self.topics, self.topics.model, self.settings.output
        write_model(model, folder / "model")
        if not topics.run.has_rows:
            write_clusters(folder, self.records())
            return
        if topics.by_student:
            topics.by_student.write(folder, output, model)
        else:
            write_rows(folder, output, topics.run.corpus, model, fitted_columns(model, topics.predictions))
        self.write_descriptions(folder)

    def write_descriptions(self, folder: Path) -> None:
        """All but model/ and the rows' clusters."""
        topics = self.topics
        write_clusters(folder, self.records())
        if self.results:
            write_results(folder / "results.csv", self.results)
            summary_table(self.results).save(folder, "summary")
        if self.choice:
            write_k_selection(folder / "k_selection.csv", self.choice)
        if self.agreement:
            write_agreement(folder / "student.csv", self.agreement, topics.model)
        if topics.scores:
            topics.scores.write(folder)
        if self.questions is not None:
            write_questions(folder, self.questions)
        if self.settings.guide.check:
            write_checks(folder, self._to_check)
        output = self.settings.output
        self.analysis.write(folder, topics.run.title, output.export, quotation_records(topics, output.quotations))
        if self._has_levels:
            write_levels(folder / "levels.csv", topics.tree)
        if self.settings.output.report:
            self.page().write(folder)
        write_run(topics, folder)

    def tables(self) -> list[Table]:
        topics, run = self.topics, self.topics.run
        if not run.has_rows:
            return [model_table(topics.clusters)]
        tables = self._cluster_tables()
        if self._compares_methods:
            tables.append(summary_table(self.results))
        if self.agreement and topics.by_student:
            notes = [f"The fit is of a sample of {len(run.corpus)}. Of the whole corpus:"] if self.results else []
            tables.append(agreement_table(self.agreement, topics.model, notes + topics.by_student.notes(topics.model)))
        if topics.scores:
            tables.append(topics.scores.table())
        if changes := self._changes_table():
            tables.append(changes)
        figures = self.analysis.tables()
        if not self._lists_shares:
            del figures["shares"]
        tables += figures.values()
        if not self.changes:
            tables.append(found_table(share_records(self.analysis.shares), len(run.whole), self._last_notes()))
        return tables

    @cached_property
    def overview(self) -> Overview:
        topics, analysis, commonest = self.topics, self.analysis, {}
        for number, counts in enumerate(self._rows_by_label.T):
            if counts.any():
                commonest[number] = topics.run.corpus.label_names[counts.argmax()], counts.max() / counts.sum()
        return Overview(
            clusters=[replace(cluster, description=topics.description_of(cluster)) for cluster in topics.clusters],
            shares=analysis.shares,
            blank_rows=topics.run.whole.blank_rows,
            groups=analysis.groups,
            trends=analysis.trends,
            mix_warnings=analysis.mix_warnings,
            scores=topics.scores,
            commonest_labels=commonest,
            changes=self.changes.table(topics.clusters) if self.changes else None,
        )

    def page(self) -> Page:
        topics, run = self.topics, self.topics.run
        explorer, labels = Explorer.for_report(run), run.corpus.label_names
        is_scored = self._compares_methods or (self.results and labels)
        # The page is sent on, so an encoder in a local folder goes without its path.
        results = [replace(row, encoder=re.sub(r"[^+]*[/\\](?=.)", "", row.encoder or "")) for row in self.results]
        return Page(
            title=run.title,
            overview=self.overview,
            data={"rows": explorer.row_data(), "topics": explorer.topic_data(topics)},
            places=run.places,
            clusters_on_map=topics.predictions.clusters[run.mapped_rows],
            summary=summary_table(results) if is_scored else None,
            confusion=commonest_labels(self._rows_by_label[:, topics.bare_model.numbers], labels) if labels else None,
            choice=self.choice,
        )

    @cached_property
    def _rows_by_label(self) -> np.ndarray:
        """(labels, cluster numbers)"""
        corpus, count = self.topics.run.corpus, len(self.topics.bare_model.weights)
        if not corpus.label_names:
            return np.zeros((0, count), np.int64)
        return confusion(corpus.labels, self.topics.predictions.clusters + 1, count + 1)[:, 1:]

    @property
    def _to_check(self) -> list[tuple[int, str]]:
        return rows_to_check(self.topics)[: self.settings.guide.check or 0]

    @property
    def _lists_shares(self) -> bool:
        """In the terminal, only where they tell more than the clusters' sizes do."""
        shares = self.analysis.shares
        return bool(shares.checks or shares.several or shares.earlier)

    @property
    def _has_levels(self) -> bool:
        return len(self.topics.bare_model.counts) > 1

    @property
    def _has_several_ks(self) -> bool:
        return len({row.k for row in self.results}) > 1

    @property
    def _compares_methods(self) -> bool:
        """Whether the table of sparsifiers and bytes tells anything."""
        if not self.results:
            return False
        method = self.settings.config.sweep().method
        is_plain_preset = method.mixture.refine and method.sparsifier.name == "none"
        return not is_plain_preset or self._has_several_ks

    def _cluster_tables(self) -> list[Table]:
        topics, run = self.topics, self.topics.run
        compares_scores = self._has_several_ks and run.corpus.label_names
        is_tree_enough = self._has_levels and len(topics.clusters) > _MOST_CLUSTERS_BESIDE_TREE
        tables = [] if compares_scores or is_tree_enough else [clusters_table(topics.clusters)]
        if self._has_levels:
            tables.append(tree_table(topics.tree, topics.bare_model.chosen_level))
        if tables and not run.sampling and (outliers := int(topics.predictions.outliers.sum())):
            tables[-1] = replace(tables[-1], notes=[*tables[-1].notes, outliers_note(outliers, len(run.corpus))])
        return tables

    def _changes_table(self) -> Table | None:
        if self.changes:
            return self.changes.table(self.topics.clusters)
        if not self.new_steps:
            return None
        rows, notes = [], []
        for step in self.new_steps:
            for move in step.moved[:_MOST_MOVES_SHOWN]:
                source, target = f"{move.source} {move.source_name}", f"{move.target} {move.target_name}"
                rows.append([str(step.number), str(move.rows), source, target])
            notes.append(step.in_words())
        if any(len(step.moved) > _MOST_MOVES_SHOWN for step in self.new_steps):
            notes.append("These are the largest moves. decisions.jsonl has them all.")
        if self.topics.run.sampling:
            notes.append(f"These counts are of the {len(self.topics.run.corpus):,} rows of the student's sample.")
        return Table("What moved", ["step", "rows", "from", "to"], rows, notes)

    def _last_notes(self) -> list[str]:
        notes, result = [] if self._lists_shares else [" ".join(share_notes(self.analysis.shares))], self.best_result
        if result and result.purity is not None and not self._compares_methods:
            notes.append(f"Against your labels, purity is {result.purity:.1f}%. results.csv has more scores.")
        if self.questions:
            notes.append(
                f"{QUESTIONS} has {len(self.questions)} questions. Fill in a copy, and "
                "give it to task=edit run=DIR guide.answers=FILE."
            )
        if self._to_check:
            notes.append(
                f"{CHECKS} has {len(self._to_check)} random rows. Answer them from the top in a copy, and give it to "
                "task=edit run=DIR guide.answers=FILE."
            )
        return notes
