"""``task=predict`` assigns new text with a saved model."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows, sample_rows, take_rows
from domainclust.corpus.languages import corpus_languages
from domainclust.pipeline.against_labels import ROWS_DRAWN, AgainstLabels
from domainclust.pipeline.forecast import RECHECK_HINT, STUDENT_HINT, announce_duration
from domainclust.pipeline.results import ResultRow, write_results
from domainclust.pipeline.scored_fits import with_scores
from domainclust.rendering.table import Table
from domainclust.settings.about import about_corpus
from domainclust.tasks.concerns import WITH_MODEL
from domainclust.tasks.task import ASSIGNMENTS, Task
from domainclust.topics.description.clusters import Cluster
from domainclust.topics.findings.analysis import Analysis
from domainclust.topics.findings.files import write_clusters
from domainclust.topics.findings.findings import Findings
from domainclust.topics.model.model import Model, digest_of
from domainclust.topics.model.prediction.corpus_pass import CorpusPredictions, predict_corpus, recheck_share
from domainclust.topics.model.update.new_topics import ROWS_LOOKED_AT, new_topics_notice
from domainclust.topics.run.breakdown import Breakdown, breakdown_of
from domainclust.topics.run.opening import latest_of
from domainclust.topics.run.reading import prepared_for, read_for, warn_of_reworded_questions
from domainclust.topics.run.run import Run
from domainclust.topics.run.sampling import SampledCorpus
from domainclust.topics.run.state import RunState, clusters_without_rows
from domainclust.topics.settings.remembering import remembering
from domainclust.topics.settings.settings import TopicSettings
from domainclust.topics.statistics.shares import Shares, TopicCounts


@dataclass(frozen=True)
class Prediction:
    """This outcome holds a model's assignments of a corpus.

    Unlike a run, it keeps no vectors, so it suits a corpus of any size.
    """

    settings: TopicSettings
    model: Model
    predicted: CorpusPredictions
    breakdown: Breakdown
    notice: str | None = None  # Of text that fits no cluster.
    site_run: Run | None = None  # A model from task=gather has seen no words, so this site's text describes it.
    earlier: TopicCounts | None = None

    @cached_property
    def results(self) -> list[ResultRow]:
        """Gives the model's scores on this text, as one row of results.csv, if the text has labels."""
        model, corpus = self.model, self.predicted.corpus
        if not corpus.label_names:
            return []
        fitted = ResultRow.of_record(json.loads(model.fit_record or "{}"))
        if model.edits or not model.fit_record:  # Its settings alone would not tell it from other models.
            fitted = replace(fitted, settings={**fitted.settings, "decisions": digest_of(model)[:8]})
        row = replace(fitted, k=len(model.numbers), blank_rows=corpus.blank_rows)
        row = row.completed_by(about_corpus(self.settings, corpus, corpus_languages(corpus)))
        return [with_scores(row, corpus.labels, self.predicted.predictions.clusters)]

    def write_files(self, folder: Path) -> None:
        """Writes the assignments, the clusters, and their shares, groups and trends."""
        self.predicted.write(folder, self.settings.output, self._named_model)
        if self.results:
            write_results(folder, self.results)
        if self._site_state:
            Findings(self.settings, self._site_state).write_descriptions(folder)
            return
        if self.results:
            self._against_labels().write(folder, self.settings.report)
        write_clusters(
            folder, [cluster.record() | self._analysis.record_of(cluster.number) for cluster in self._clusters]
        )
        self._analysis.write(folder, self.settings, self.settings.source.title)

    def tables(self) -> list[Table]:
        """Returns the tables of shares, groups and trends."""
        notes = [" ".join(self.predicted.notes(self.model)), self.notice]
        return self._analysis.tables("There are", list(filter(None, notes)))

    def _against_labels(self) -> AgainstLabels:
        predicted = self.predicted
        drawn = sample_rows(len(predicted.reduced_indices), ROWS_DRAWN)
        reduced = take_rows(predicted.reduced, drawn) if len(drawn) else np.zeros((0, 0))
        return AgainstLabels(
            predicted.corpus, predicted.predictions.clusters, predicted.reduced_indices[drawn], reduced
        )

    @cached_property
    def _site_state(self) -> RunState | None:
        return RunState.named(self.site_run) if self.site_run else None

    @property
    def _named_model(self) -> Model:
        return self._site_state.saved_model if self._site_state else self.model

    @cached_property
    def _clusters(self) -> list[Cluster]:
        counts = self._analysis.shares.counts
        clusters = clusters_without_rows(self._named_model)
        return [replace(cluster, size=counts.rows[cluster.number]) for cluster in clusters]

    @cached_property
    def _analysis(self) -> Analysis:
        model, predicted = self._named_model, self.predicted
        names = {number: model.names[number] for number in model.numbers}
        shares = Shares(
            names, predicted.topic_counts(model), model.guidance.several, self.settings.unit, earlier=self.earlier
        )
        return Analysis(
            shares,
            predicted.corpus,
            self.breakdown,
            lambda: predicted.predictions,
            model.keywords_of,
            None,
            model.theme_of,
        )


def run(settings: TopicSettings) -> Prediction:
    """Assigns the corpus with the model of ``run=`` or ``model=``."""
    settings = remembering(settings)
    latest = latest_of(settings)
    return replace(predicted_by(latest.model, settings), earlier=latest.counts)


def predicted_by(
    model: Model, settings: TopicSettings, keep_posterior: bool = False, notices: bool = True
) -> Prediction:
    """Reads the corpus as the model's own text was read, and assigns it.

    Args:
        model: The model to assign by.
        settings: They name the corpus, and say where the work runs.
        keep_posterior: Whether to keep each row's probability for every cluster.
        notices: Whether to look for a group of rows that fits no cluster.
    """
    compute, is_at_site = settings.compute, bool(model.sites_encoder)
    with compute.engine:
        settings, encoder, corpus = read_for(model, settings, spreads=not is_at_site)
        share = recheck_share(settings.fast.recheck, model, encoder)
        # If the user has set fast.recheck, no further rows are encoded for the notice.
        notices &= share == 1 or (share > 0 and not settings.asks_to_recheck)
        corpus = prepared_for(model, corpus, settings)
        breakdown = breakdown_of(corpus, settings)
        warn_of_reworded_questions(model, breakdown)
        hint = RECHECK_HINT if model.student else STUDENT_HINT
        announce_duration(corpus, round(share * len(corpus)), encoder, compute, hint)
        rows_for_notice = ROWS_LOOKED_AT if notices and share == 1 else 0
        wanted = sample_rows(len(corpus), len(corpus) if is_at_site else rows_for_notice)
        predicted = predict_corpus(
            corpus, model, encoder, share, compute, settings.output, keep_posterior=keep_posterior, wanted=wanted
        )
        notice = new_topics_notice(model, predicted, encoder, compute) if notices else None
    site_run = None
    if is_at_site and settings.output_folder:
        rows, reduced = SampledCorpus(corpus, breakdown), DistinctRows(predicted.reduced)
        site_run = Run.of_source(settings, model, rows, reduced, encoder, None)
    return Prediction(settings, model, predicted, breakdown, notice, site_run)


TASK = Task(run, ASSIGNMENTS, TopicSettings, workers_may_write=lambda _: True, concerns=WITH_MODEL, needs_corpus=True)
