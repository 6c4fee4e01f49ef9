"""``task=update``: a new model from a saved one and new text."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from operator import methodcaller
from pathlib import Path

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows, sample_rows, within_block
from domainclust.cleaning.learning import cleaner_for
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import corpus_languages
from domainclust.encoders.base import Encoder
from domainclust.errors import DomainclustError
from domainclust.messages.received import Received
from domainclust.pipeline.distillation import Agreement, agreement_of, held_back
from domainclust.pipeline.model import Model
from domainclust.pipeline.vectors import corpus_vectors
from domainclust.prediction.corpus_pass import recheck_share
from domainclust.report.agreement import agreement_table, write_agreement
from domainclust.report.changes import Changes
from domainclust.report.results import ResultRow
from domainclust.report.table import Table
from domainclust.settings.settings import Settings
from domainclust.steps.dating import timeline_of
from domainclust.steps.findings import Findings, text_sample
from domainclust.steps.forecast import STUDENT_HINT, announce_duration
from domainclust.steps.preparing import prepared_for
from domainclust.steps.sampling import draw
from domainclust.steps.task import ASSIGNMENTS, Task
from domainclust.storage.runs import MODEL_FILES
from domainclust.storage.spool import RowBlocks
from domainclust.updating.batch import Batch
from domainclust.updating.comparing import ROWS_OF_STUDENT, changes_of, sizes_by_student, sizes_in_batch
from domainclust.updating.refitting import MOST_KEPT, refitted

logger = logging.getLogger(__name__)
_ROWS_FOR_KEYWORDS = 20  # A cluster with fewer of the new rows keeps its old keywords.


@dataclass(frozen=True)
class Updated:
    settings: Settings
    findings: Findings
    agreement: Agreement | None = None  # With a student.
    results: tuple[ResultRow, ...] = ()

    def write(self, folder: Path) -> None:
        if self.agreement:
            write_agreement(folder / "student.csv", self.agreement, self.findings.model)
        self.findings.write(folder, self.settings)

    def tables(self) -> list[Table]:
        found, tables = self.findings, self.findings.tables()
        if self.agreement and found.predicted:
            tables.insert(-1, agreement_table(self.agreement, found.model, found.predicted.notes(found.model)))
        return tables


def run(settings: Settings, old: Model | None = None) -> Updated:
    """``old`` takes the place of the folder in the settings."""
    old = old or settings.load_model()
    if settings.source.is_bundled_sample:
        raise DomainclustError("task=update needs the new text. Add data.path.")
    encoder = settings.encoder.for_model(old)
    by_student = recheck_share(settings.fast.recheck, old, encoder) < 1
    with settings.compute.engine as engine:
        corpus = settings.spread_corpus(encoder, by_student) if by_student else settings.read_corpus(encoder)
        if not len(corpus):
            raise DomainclustError("An update needs new text, and every row is blank.")
        # A new footer would make every row look like a new topic.
        model = replace(old, cleaner=old.cleaner and old.cleaner.joined_with(cleaner_for(corpus, engine)))
        corpus = prepared_for(model, corpus, settings)
        timeline = timeline_of(corpus, settings)
        if old.student and by_student:
            size = settings.fast.sample or old.student.sample
            sampled = draw(corpus, size, settings.seed, engine, settings.output.report, np.zeros(0, int))
            findings, _, batch = _learn(settings, model, sampled.sample, encoder)
            findings = findings.of_whole(sampled.with_rest(settings, findings.model, encoder, findings.predictions))
            take = methodcaller("take", sample_rows(len(corpus), ROWS_OF_STUDENT))
            sizes = engine.gather(take, corpus.blocks, partial(sizes_by_student, old, findings.model))
        else:
            findings, given, batch = _learn(settings, model, corpus, encoder)
            sizes = sizes_in_batch(old, findings.model, given)
    if old.student and not findings.model.student:
        logger.warning("These vectors have no text, so the new model has no student.")
    findings = findings.remembering(batch.hashes) if len(batch) else findings
    changes = changes_of(old, findings.model, sizes) if len(batch) else Changes()
    agreement = _agreement(settings, findings.model, batch)
    if agreement and findings.predicted and findings.predicted.counts.by_student:
        agreement.warn_if_poor()
    return Updated(settings, replace(findings, timeline=timeline, changes=changes), agreement)


def _learn(settings: Settings, old: Model, corpus: Corpus, encoder: Encoder) -> tuple[Findings, Batch, Batch]:
    """With a random sample of the rows, and those of it that the model had not seen."""
    announce_duration(corpus, len(corpus), encoder, settings.compute, STUDENT_HINT)
    vectors, rows = corpus_vectors(corpus, encoder, settings.compute), sample_rows(len(corpus), MOST_KEPT)
    received = Received.joined(list(vectors.map(partial(_received, old, rows))))
    texts = list(corpus.take(rows.tolist()).values()) if settings.source.has_text else None
    given = Batch(received, texts)
    batch = given.unseen_by(old)
    model = refitted(old, batch, settings.seed) if len(batch) else old
    scores = DistinctRows(RowBlocks(vectors.map(model.scores)))
    predictions = model.predict_all(scores.blocks, corpus.sentences())
    sizes = np.bincount(predictions.clusters + 1, minlength=len(model.weights) + 1)[1:]
    kept = [n for n in model.numbers if model.keywords[n] and (sizes[n] < _ROWS_FOR_KEYWORDS or not len(batch))]
    sample = text_sample(settings, corpus, scores, corpus_languages(corpus))
    return Findings.describe(corpus, sample, scores, model, predictions, settings.namer, kept), given, batch


def _agreement(settings: Settings, model: Model, batch: Batch) -> Agreement | None:
    held = batch.only(held_back(len(batch), settings.seed, least=0))
    if not model.student or not held.texts:
        return None
    truths = model.predict(model.reducer.projected(held.received), texts=held.texts).clusters
    return agreement_of(model, held.texts, truths, recheck_share(settings.fast.recheck, model))


def _received(model: Model, rows: np.ndarray, vectors: np.ndarray, start: int) -> Received:
    return model.received(vectors, start).take(within_block(rows, start, len(vectors)))


TASK = Task(
    run, (*ASSIGNMENTS, "report.html", *MODEL_FILES), workers_may_write=lambda _: True, writes_changed_model=True
)
