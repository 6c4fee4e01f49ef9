"""``task=update`` makes a new model from a saved one and new text."""

import logging
from dataclasses import replace
from functools import partial
from operator import methodcaller

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows, sample_rows, within_block
from domainclust.corpus.corpus import Corpus
from domainclust.errors import DomainclustError
from domainclust.messages.received import Received
from domainclust.pipeline.vectors import Vectors
from domainclust.storage.runs import MODEL_FILES
from domainclust.storage.spool import RowBlocks
from domainclust.tasks.concerns import WITH_MODEL
from domainclust.tasks.task import ASSIGNMENTS, Task
from domainclust.topics.cleaning.learning import cleaner_for
from domainclust.topics.findings.changes import Changes
from domainclust.topics.findings.findings import Findings
from domainclust.topics.guidance.pins import Texts
from domainclust.topics.migrations.models import with_whole_tree
from domainclust.topics.model.correction.edit import with_numbers_used
from domainclust.topics.model.distillation import Agreement, agreement_of, held_back
from domainclust.topics.model.model import Model
from domainclust.topics.model.prediction.corpus_pass import recheck_share
from domainclust.topics.model.reference import Reference
from domainclust.topics.model.update.batch import Batch
from domainclust.topics.model.update.growth import ROWS_OF_STUDENT, growth_of, sizes_by_student, sizes_in_batch
from domainclust.topics.model.update.refit import MOST_KEPT, refitted
from domainclust.topics.run.decisions import Decision, Decisions, Step
from domainclust.topics.run.editing import after_naming
from domainclust.topics.run.opening import encoded_rows, latest_of
from domainclust.topics.run.reading import prepared_for, read_for, warn_of_reworded_questions, with_reading
from domainclust.topics.run.run import Run
from domainclust.topics.run.state import ROWS_FOR_KEYWORDS, RunState
from domainclust.topics.settings.remembering import remembering
from domainclust.topics.settings.settings import TopicSettings
from domainclust.topics.statistics.shares import TopicCounts

logger = logging.getLogger(__name__)


def run(settings: TopicSettings) -> Findings:
    """Updates the model of ``run=`` or ``model=`` with the corpus that the settings name."""
    settings = remembering(settings)
    return updated(settings, *latest_of(settings))


def updated(settings: TopicSettings, old: Model, decisions: Decisions, earlier: TopicCounts | None) -> Findings:
    """Refits a model to the texts that it has not seen, and starts a new run on the new corpus.

    Args:
        settings: They name the new corpus.
        old: The model to update.
        decisions: Those that ``old`` follows from. The new run carries them on.
        earlier: Each topic's rows in the earlier run, if they are known.
    """
    old = with_numbers_used(old, Reference(old), decisions.numbers_used)
    with settings.compute.engine as engine:
        settings, encoder, whole = read_for(old, settings)
        old = with_reading(old, whole, settings)
        if not len(whole):
            raise DomainclustError("An update needs new text, and every row is blank.")
        if old.cleaner:  # A new footer would make every row look like a new topic.
            old = replace(old, cleaner=old.cleaner.joined_with(cleaner_for(whole, engine)))
        whole = prepared_for(old, whole, settings)
        rows, vectors = encoded_rows(settings, old, encoder, whole)
        warn_of_reworded_questions(old, rows.breakdown)
        sample = _random_sample(old, rows.corpus, vectors, settings.source.has_text)
        unseen = sample.unseen_by(old)
        model = refitted(with_whole_tree(old), unseen, settings.seed) if len(unseen) else old
        if old.student and not model.student:
            logger.warning("These vectors have no text, so the new model has no student.")

        reduced = DistinctRows(RowBlocks(vectors.map(model.reducer.reduced)))
        run, changes = Run.of_source(settings, model, rows, reduced, encoder, vectors), Changes()
        if len(unseen):
            changes = _changes(old, run, sample)
            run = replace(run, model=_without_outdated_keywords(run)).as_learned(sample.texts.hashes)
        update = Decision("update", name=run.title, size=len(whole))
        step = Step(decisions.next_step, (update,), range(len(old.weights), len(model.weights)), gone=())
        state = RunState.named(replace(run, earlier=earlier), decisions.then(step))
        state, failures = after_naming(state, settings.namer)
        return Findings(
            settings,
            state,
            agreement=_agreement(settings, model, unseen),
            changes=changes,
            failures=failures,
        ).completed()


def _random_sample(model: Model, corpus: Corpus, vectors: Vectors, has_text: bool) -> Batch:
    rows = sample_rows(len(corpus), MOST_KEPT)
    received = Received.joined(list(vectors.map(partial(_received, model, rows))))
    return Batch(received, Texts.of(row for block in corpus.blocks for row in block.take(rows)), has_text)


def _received(model: Model, rows: np.ndarray, vectors: np.ndarray, start: int) -> Received:
    return model.reducer.received(vectors, start).take(within_block(rows, start, len(vectors)))


def _without_outdated_keywords(run: Run) -> Model:
    """Clears the keywords of each cluster that has enough new rows to take them from those."""
    model = run.model
    if not run.has_text:
        return model
    sizes = np.bincount(run.first_labels[:, model.chosen_level] + 1, minlength=len(model.weights) + 1)[1:]
    keywords = (model.keywords_of(number) if size < ROWS_FOR_KEYWORDS else () for number, size in enumerate(sizes))
    return replace(model, keywords=tuple(keywords))


def _changes(old: Model, run: Run, sample: Batch) -> Changes:
    """Finds the clusters that the update added, and those that grew or shrank."""
    if run.is_sample:
        take = methodcaller("take", sample_rows(len(run.whole), ROWS_OF_STUDENT))
        sizes = run.settings.compute.engine.gather(take, run.whole.blocks, partial(sizes_by_student, old, run.model))
    else:
        sizes = sizes_in_batch(old, run.model, sample)
    return Changes(range(len(old.weights), len(run.model.weights)), *growth_of(old, sizes))


def _agreement(settings: TopicSettings, model: Model, unseen: Batch) -> Agreement | None:
    """Measures how well the new student agrees with the full model, on the rows that were held back from it."""
    tested = unseen.only(held_back(len(unseen), settings.seed, least=0))
    if not model.student or not len(tested):
        return None
    truths = tested.rows_for(model).assigned_by(model).clusters
    return agreement_of(model, tested.texts, truths, recheck_share(settings.fast.recheck, model))


TASK = Task(
    run,
    (*ASSIGNMENTS, "report.html", *MODEL_FILES),
    TopicSettings,
    needs_corpus=True,
    workers_may_write=lambda _: True,
    concerns=WITH_MODEL,
)
