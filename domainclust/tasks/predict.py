"""``task=predict``: assign new text with a saved model."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.languages import corpus_languages
from domainclust.pipeline.model import Model
from domainclust.prediction.corpus_pass import CorpusPredictions, cluster_records, predict_corpus, recheck_share
from domainclust.report.clusters import write_clusters
from domainclust.report.results import ResultRow
from domainclust.report.table import Table
from domainclust.settings.settings import Settings
from domainclust.steps.findings import Findings, text_sample
from domainclust.steps.forecast import RECHECK_HINT, STUDENT_HINT, announce_duration
from domainclust.steps.preparing import prepared_for
from domainclust.steps.sampling import Sampled
from domainclust.steps.task import ASSIGNMENTS, Task


@dataclass(frozen=True)
class Prediction:
    settings: Settings
    model: Model
    predicted: CorpusPredictions
    results: tuple[ResultRow, ...] = ()

    @cached_property
    def findings(self) -> Findings:
        """For a model from task=gather, which has seen no words: this site's text describes its clusters."""
        corpus, scores, predictions = (
            self.predicted.corpus,
            DistinctRows(self.predicted.scores),
            self.predicted.predictions,
        )
        sample, named = text_sample(self.settings, corpus, scores, corpus_languages(corpus)), self.model.named_numbers
        found = Findings.describe(corpus, sample, scores, self.model, predictions, named)
        return replace(found, sampled=Sampled(corpus, corpus, np.arange(len(corpus)), self.predicted))

    def write(self, folder: Path) -> None:
        if self.model.sites_encoder:
            self.findings.write_without_model(folder, self.settings)
            return
        write_clusters(folder, cluster_records(self.model, self.predicted))
        self.predicted.write(folder, self.settings.output, self.model)

    def tables(self) -> list[Table]:
        rows, model = [], self.findings.model if self.model.sites_encoder else self.model
        for each in cluster_records(model, self.predicted):
            counts = each["cluster"], each["size"], self.predicted.counts.outliers[each["cluster"]]
            rows.append([*map(str, counts), each["name"], ", ".join(each["keywords"])])
        header = ["cluster", "sentences", "outliers", "name", "keywords"]
        return [Table("Sentences by cluster", header, rows, self.predicted.notes(self.model))]


def run(settings: Settings, model: Model | None = None, keep_posterior: bool = False) -> Prediction:
    """``model`` takes the place of the folder in the settings."""
    model, compute = model or settings.load_model(), settings.compute
    encoder = settings.encoder.for_model(model)
    share, describes = recheck_share(settings.fast.recheck, model, encoder), bool(model.sites_encoder)
    with compute.engine:
        corpus = settings.read_corpus(encoder) if describes else settings.spread_corpus(encoder, by_student=share < 1)
        corpus = prepared_for(model, corpus, settings)
        hint = RECHECK_HINT if model.student else STUDENT_HINT
        announce_duration(corpus, round(share * len(corpus)), encoder, compute, hint)
        kept = {"keep_posterior": keep_posterior, "keep_scores": describes}
        predicted = predict_corpus(corpus, model, encoder, share, compute, settings.output, **kept)
    return Prediction(settings, model, predicted)


TASK = Task(run, ASSIGNMENTS, workers_may_write=lambda _: True)
