"""``task=edit``: change clusters, and move rows."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import corpus_languages
from domainclust.description.language_model.namer import Namer
from domainclust.description.naming import PROVISIONAL
from domainclust.description.periods import Timeline
from domainclust.description.sample import TextSample
from domainclust.editing.applying import NamedRows, checked, edited
from domainclust.editing.corrections import Corrections
from domainclust.encoders.base import Encoder
from domainclust.errors import DomainclustError
from domainclust.pipeline.model import Model
from domainclust.prediction.corpus_pass import cluster_records, predict_corpus, recheck_share
from domainclust.report.clusters import write_clusters
from domainclust.report.results import ResultRow
from domainclust.report.table import Table
from domainclust.settings.settings import Settings
from domainclust.steps.browsing import kept_branches
from domainclust.steps.dating import timeline_of
from domainclust.steps.findings import Findings, text_sample
from domainclust.steps.forecast import STUDENT_HINT, announce_duration
from domainclust.steps.preparing import prepared_for
from domainclust.steps.sampling import Sampled, draw
from domainclust.steps.task import Task
from domainclust.storage.runs import MODEL_FILES

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Edited:
    settings: Settings
    model: Model
    findings: Findings | None = None  # If there is text.
    results: tuple[ResultRow, ...] = ()

    def over(self, timeline: Timeline | None) -> "Edited":
        return replace(self, findings=self.findings and replace(self.findings, timeline=timeline))

    def write(self, folder: Path) -> None:
        if self.findings:
            self.findings.write(folder, self.settings)
        else:
            self.model.write(folder / "model")
            write_clusters(folder, cluster_records(self.model))

    def tables(self) -> list[Table]:
        if self.findings:
            return [*self.findings.tables(), self.findings.outcome()]
        records = cluster_records(self.model)
        rows = [[str(r["cluster"]), f"{r['share']:.0%}", r["name"], ", ".join(r["keywords"])] for r in records]
        notes = ["Add data.path for new assignments, a report, and fresh keywords for merged and split clusters."]
        return [Table(f"{len(rows)} clusters", ["cluster", "share", "name", "keywords"], rows, notes)]


@dataclass(frozen=True)
class EditSettings:
    file: str | None = None


def run(settings: Settings) -> Edited:
    model, file = settings.load_model(), settings.config.section("edit", EditSettings).file
    if file is None and settings.namer is None:
        raise DomainclustError("task=edit needs edit.file=FILE, such as the report downloads, or names.url.")
    # A wrong edit is refused before any text is read.
    wanted = checked(model, Corrections.read(Path(file))) if file else Corrections()
    if settings.source.is_bundled_sample:
        return correct(settings, model, wanted)
    encoder = settings.encoder.for_model(model)
    with settings.compute.engine:
        by_student = recheck_share(settings.fast.recheck, model, encoder) < 1
        corpus = settings.spread_corpus(encoder, by_student) if by_student else settings.read_corpus(encoder)
        corpus = prepared_for(model, corpus, settings)
        timeline = timeline_of(corpus, settings)
        return (on_sample if by_student else _on_text)(settings, model, wanted, corpus, encoder).over(timeline)


def on_sample(settings: Settings, model: Model, wanted: Corrections, whole: Corpus, encoder: Encoder) -> Edited:
    """For a model with a student."""
    assert model.student is not None
    size, engine = settings.fast.sample or model.student.sample, settings.compute.engine
    sampled = draw(whole, size, settings.seed, engine, settings.output.report, np.array(wanted.ids))
    return with_rest(_on_text(settings, model, wanted, sampled.sample, encoder), sampled, encoder)


def _on_text(settings: Settings, model: Model, wanted: Corrections, corpus: Corpus, encoder: Encoder) -> Edited:
    announce_duration(corpus, len(corpus), encoder, settings.compute, STUDENT_HINT)
    every_row = np.arange(len(corpus))
    predicted = predict_corpus(corpus, model, encoder, 1, settings.compute, settings.output, scored=every_row)
    scores = DistinctRows(predicted.scores)
    return correct(
        settings, model, wanted, (corpus, text_sample(settings, corpus, scores, corpus_languages(corpus)), scores)
    )


def with_rest(outcome: Edited, sampled: Sampled, encoder: Encoder) -> Edited:
    """For an edit that was described on a sample."""
    assert outcome.findings is not None
    sampled = sampled.with_rest(outcome.settings, outcome.model, encoder, outcome.findings.predictions)
    return replace(outcome, findings=outcome.findings.of_whole(sampled))


def correct(
    settings: Settings, model: Model, wanted: Corrections, text: tuple[Corpus, TextSample, DistinctRows] | None = None
) -> Edited:
    """With ``text``, changed clusters are described afresh, but keep a name that the user gives them."""
    before, wanted = model, checked(model, wanted)
    model, changed = edited(model, wanted, _named_rows(wanted, text))
    if text is None:
        return Edited(settings, _named_without_text(model, settings.namer) if settings.namer else model)
    kept_keywords = {number for number in model.numbers if number not in changed and model.keywords[number]}
    corpus, _, scores = text
    predictions = model.predict_all(scores.blocks, corpus.sentences())
    if wanted.ids:
        was, targets = before.predict_all(scores.blocks, corpus.sentences()).clusters, [*wanted.move]
        targets += range(len(before.weights), len(before.weights) + len(wanted.new))
        arrived = np.count_nonzero(np.isin(predictions.clusters, targets) & (predictions.clusters != was))
        logger.info("The edit names %d rows. With those like them, its clusters gain %d.", len(wanted.ids), arrived)
    findings = Findings.describe(*text, model, predictions, settings.namer, kept_keywords)
    return Edited(settings, findings.model, findings)


def _named_without_text(model: Model, namer: Namer) -> Model:
    if not any(model.keywords):
        raise DomainclustError("This model has seen no words, so there is nothing to name it from. Add data.path.")
    branches = [branch for branch in kept_branches(model) if branch.keywords or branch.author != PROVISIONAL]
    return replace(model, naming=model.naming.with_names(branch.as_name for branch in namer.renamed(branches)))


def _named_rows(wanted: Corrections, text: tuple[Corpus, TextSample, DistinctRows] | None) -> NamedRows:
    if not wanted.ids:
        return {}
    if text is None:
        raise DomainclustError("move and new name rows by their ids, so they need the corpus. Add data.path.")
    corpus, _, scores = text
    index_of = corpus.indices_of(np.array(wanted.ids))
    for number in (number for number in wanted.ids if number not in index_of):
        raise DomainclustError(f"The corpus has no text with the id {number}. Use the ids of assignments.jsonl.")
    sentences, own = corpus.take(index_of.values()), scores.take(np.array(list(index_of.values())))
    return {number: (sentences[index], row) for (number, index), row in zip(index_of.items(), own, strict=True)}


TASK = Task(run, ("clusters.json", *MODEL_FILES), workers_may_write=lambda _: True, writes_changed_model=True)
