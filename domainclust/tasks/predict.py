"""``task=predict``: assign new text with a saved model."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows, sample_rows
from domainclust.corpus.languages import corpus_languages
from domainclust.description.periods import Timeline
from domainclust.description.trends import Trends
from domainclust.pipeline.model import Model
from domainclust.prediction.corpus_pass import CorpusPredictions, cluster_records, predict_corpus, recheck_share
from domainclust.report.clusters import write_clusters
from domainclust.report.results import ResultRow
from domainclust.report.table import Table
from domainclust.report.trends import trends_table, write_trends
from domainclust.settings.settings import Settings
from domainclust.steps.dating import timeline_of, trends_of
from domainclust.steps.findings import Findings, text_sample
from domainclust.steps.forecast import RECHECK_HINT, STUDENT_HINT, announce_duration
from domainclust.steps.noticing import ROWS_LOOKED_AT, new_topics_notice
from domainclust.steps.preparing import prepared_for
from domainclust.steps.sampling import Sampled
from domainclust.steps.task import ASSIGNMENTS, Task


@dataclass(frozen=True)
class Prediction:
    settings: Settings
    model: Model
    predicted: CorpusPredictions
    timeline: Timeline | None = None
    notice: str | None = None  # Of text that fits no cluster.
    results: tuple[ResultRow, ...] = ()

    @cached_property
    def findings(self) -> Findings:
        """For a model from task=gather, which has seen no words: this site's text describes its clusters."""
        corpus, scores, predictions = (
            self.predicted.corpus,
            DistinctRows(self.predicted.scores),
            self.predicted.predictions,
        )
        sample = text_sample(self.settings, corpus, scores, corpus_languages(corpus))
        found = Findings.describe(corpus, sample, scores, self.model, predictions)
        sampled = Sampled(corpus, corpus, np.arange(len(corpus)), self.predicted)
        return replace(found, sampled=sampled, timeline=self.timeline)

    @cached_property
    def trends(self) -> Trends | None:
        model = self.findings.model if self.model.sites_encoder else self.model
        return trends_of(self.timeline, model, self.predicted.predictions.clusters) if self.timeline else None

    def write(self, folder: Path) -> None:
        if self.model.sites_encoder:
            self.findings.write_without_model(folder, self.settings)
            return
        write_clusters(folder, cluster_records(self.model, self.predicted))
        if self.trends:
            write_trends(folder, self.trends)
        self.predicted.write(folder, self.settings.output, self.model)

    def tables(self) -> list[Table]:
        rows, model = [], self.findings.model if self.model.sites_encoder else self.model
        for each in cluster_records(model, self.predicted):
            counts = each["cluster"], each["size"], self.predicted.counts.outliers[each["cluster"]]
            rows.append([*map(str, counts), each["name"], ", ".join(each["keywords"])])
        header = ["cluster", "sentences", "outliers", "name", "keywords"]
        notes = self.predicted.notes(self.model) + ([self.notice] if self.notice else [])
        return [
            Table("Sentences by cluster", header, rows, notes),
            *([trends_table(self.trends)] if self.trends else []),
        ]


def run(
    settings: Settings,
    model: Model | None = None,
    keep_posterior: bool = False,
    notices: bool = True,
    keep_scores: bool = False,
) -> Prediction:
    """``model`` takes the place of the folder in the settings."""
    model, compute = model or settings.load_model(), settings.compute
    encoder = settings.encoder.for_model(model)
    share, describes = recheck_share(settings.fast.recheck, model, encoder), bool(model.sites_encoder)
    share = 1 if keep_scores else share
    # A typed recheck says how much may be encoded.
    notices &= share == 1 or (share > 0 and "fast.recheck" not in settings.config.typed)
    with compute.engine:
        corpus = settings.read_corpus(encoder) if describes else settings.spread_corpus(encoder, by_student=share < 1)
        corpus = prepared_for(model, corpus, settings)
        timeline = timeline_of(corpus, settings)
        hint = RECHECK_HINT if model.student else STUDENT_HINT
        announce_duration(corpus, round(share * len(corpus)), encoder, compute, hint)
        rows_for_notice = ROWS_LOOKED_AT if notices and share == 1 else 0
        scored = sample_rows(len(corpus), len(corpus) if describes or keep_scores else rows_for_notice)
        kept = {"keep_posterior": keep_posterior, "scored": scored}
        predicted = predict_corpus(corpus, model, encoder, share, compute, settings.output, **kept)
        notice = new_topics_notice(model, predicted, encoder, compute) if notices else None
    return Prediction(settings, model, predicted, timeline, notice)


TASK = Task(run, ASSIGNMENTS, workers_may_write=lambda _: True)
