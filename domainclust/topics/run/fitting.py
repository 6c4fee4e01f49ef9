"""A new run is made here: the corpus is prepared for the pipeline, and the pipeline's best fit becomes the run."""

import json
import logging
import time
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from domainclust.corpus.languages import corpus_languages
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.encoders.server import ServerEncoder
from domainclust.errors import DomainclustError
from domainclust.pipeline.fits import Fit
from domainclust.pipeline.forecast import FAST_HINT, RECHECK_HINT, announce_duration
from domainclust.pipeline.results import ResultRow, without_paths
from domainclust.pipeline.scored_fits import ScoredFit, announce_choice, with_scores
from domainclust.pipeline.vectors import EncodedCorpus
from domainclust.settings.about import about_corpus, about_encoder
from domainclust.sites.identity import contents_of
from domainclust.storage.fingerprints import digest
from domainclust.topics.cleaning.cleaner import Cleaner
from domainclust.topics.guidance.pins import Texts
from domainclust.topics.model.distillation import Agreement, agreement_of, distilled
from domainclust.topics.model.model import Model
from domainclust.topics.run.answer_files import IN_PYTHON
from domainclust.topics.run.answers_by_id import require_right_rows
from domainclust.topics.run.breakdown import breakdown_of
from domainclust.topics.run.checks import after_drawing
from domainclust.topics.run.decisions import Decision
from domainclust.topics.run.editing import after_naming
from domainclust.topics.run.guide_input import GuideInput, first_decisions
from domainclust.topics.run.model_answers import NEEDS_OWN_TOPICS, after_questions
from domainclust.topics.run.reading import prepared_afresh, warn_of_stock_phrases, with_reading
from domainclust.topics.run.run import Run
from domainclust.topics.run.sampling import SampledCorpus
from domainclust.topics.run.state import RunState
from domainclust.topics.run.teaching import NEEDS_TOPICS, after_allowing_several
from domainclust.topics.settings.settings import TopicSettings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class FitInput:
    """This is the corpus as the pipeline gets it, with what the new run needs afterwards."""

    settings: TopicSettings  # With the encoder and k settled.
    rows: SampledCorpus
    encoded: EncodedCorpus
    about: ResultRow  # The cells that all its results share.
    cleaner: Cleaner | None
    languages: dict[str, float]
    first_step: list[Decision]  # The user's topics and answers. It is empty unless they steer the fit.
    answered_ids: list[int]

    @classmethod
    def read(cls, settings: TopicSettings, given: GuideInput) -> "FitInput":
        """Reads and cleans the corpus, draws any sample, and chooses the encoder.

        Args:
            settings: Those of the fit.
            given: The user's topics and answers, as from ``checked_guide_input``.
        """
        encoder, guide, options = settings.encoder.build(), settings.guide, settings.source.options
        if settings.fast.sample and isinstance(encoder, ServerEncoder) and not settings.asks_to_recheck:
            settings = settings.changed({"fast.recheck": 0})  # So only the sample is sent to the server.
        engine = settings.compute.engine
        if settings.fast.sample is None:
            whole, cleaner = prepared_afresh(settings.read_corpus(encoder, whole=False), options)
        else:
            whole, cleaner = prepared_afresh(settings.spread_corpus(encoder, by_student=True), options, engine)
        breakdown = breakdown_of(whole, settings)
        given = given.with_answers_by_row(guide, whole).with_lists_read(guide.several)
        if settings.source.has_text:
            warn_of_stock_phrases(whole, engine)
        if guide.steers:
            settings = _with_guided_k(settings, len(given.names))
        settings.sweep().check_rows(len(whole))

        rows = SampledCorpus.of(whole, breakdown, settings.fast.sample, settings, given.ids)
        first_step = first_decisions(given, rows.corpus) if guide.steers else []
        languages = corpus_languages(rows.corpus) if settings.source.has_text else {}
        settings = settings.for_languages(languages)
        is_scored = settings.sweep().method.estimates_covariance
        choice = settings.encoder
        encoded = EncodedCorpus(rows.corpus, choice.build(), choice.label, settings.compute, with_truth=is_scored)
        rechecked = round((settings.fast.recheck or 0) * (len(whole) - len(rows.corpus)))
        hint = RECHECK_HINT if rows.sampling else FAST_HINT
        announce_duration(rows.corpus, len(rows.corpus) + rechecked, encoded.encoder, settings.compute, hint)
        # Texts and answers from one call belong together, and right answers to hard questions can look like chance.
        in_doubt = [each for each in given.answers if each.source != IN_PYTHON or settings.source.texts is None]
        if in_doubt:
            require_right_rows(in_doubt, rows.corpus.ids, encoded.vectors)
        settings = settings.changed({"encoder": choice.spec_of(encoded.encoder_as_it_ran)})
        steering = {"decisions": digest(repr(first_step))[:8]} if first_step else {}
        about = ResultRow(blank_rows=whole.blank_rows, settings=steering)
        about = about.completed_by(about_corpus(settings, rows.corpus, languages))
        about = about.completed_by(about_encoder(settings.encoder))
        return cls(settings, rows, encoded, about, cleaner, languages, first_step, given.answered_ids)

    def run_of(self, fit: Fit) -> Run:
        """Makes the run of one fit on these rows."""
        encoder, vectors = self.encoded.encoder, self.encoded.vectors
        model = Model.of_fit(fit, self.encoded.encoder_as_it_ran, vectors.fingerprint)
        model = with_reading(replace(model, fit_record=self._record_of(fit)), self.rows.whole, self.settings)
        model = replace(model, cleaner=self.cleaner, contents=contents_of(encoder, self.settings.compute.cache_dir))
        known: dict[str, Any] = {"languages": self.languages}
        if fit.neighbours is not None:
            known["neighbours"] = fit.neighbours
        run = Run.of_source(self.settings, model, self.rows, fit.reduction.reduced, encoder, vectors, **known)
        return run.as_learned(run.hashes)

    def _record_of(self, fit: Fit) -> str:
        """Returns the cells that a prediction's result takes from the fit. They name no file or folder."""
        row = without_paths(self.about.completed_by(self.settings.sweep().described()))
        cells = row.method | {"seed": fit.seed, "fit.language": row.language, "fit.corpus": str(row.text_digest)[:8]}
        return json.dumps(cells)

    def steered(self, scored: ScoredFit) -> ScoredFit:
        """Applies the user's topics and answers to a fit, if there are any. Answered rows then count in no score."""
        if not self.first_step:
            return scored
        began, fit = time.perf_counter(), self.settings.sweep().with_levels(scored.fit)
        topic_count = sum(decision.kind == "topic" for decision in self.first_step)
        start = Decision("start", size=None if fit.choice else fit.k - topic_count)
        state = RunState.of(self.run_of(fit)).after([start, *self.first_step])
        reference = state.run.reference
        numbers, clusters = np.unique(reference.rows.assigned_by(state.model).clusters, return_inverse=True)
        mixture = reference.mixture_of(clusters, len(numbers))
        likelihoods = np.concatenate([mixture.posterior(block)[1] for block in fit.reduction.smoothed])
        steered = replace(
            _SteeredFit(**{each.name: getattr(fit, each.name) for each in fields(fit)}, state=state),
            k=len(state.model.numbers),
            likelihood=float(likelihoods.mean()),
            seconds=fit.seconds + time.perf_counter() - began,
            choice=None,  # The user's topics have replaced the k that was chosen.
        )
        is_answered = np.isin(self.rows.corpus.ids, self.answered_ids)
        return replace(scored, fit=steered, labels=np.where(is_answered, -1, scored.labels))


@dataclass(frozen=True)
class _SteeredFit(Fit):
    """This fit's k, likelihood and clusters are those after the run's first step."""

    state: RunState = field(kw_only=True)

    @property
    def clusters(self) -> np.ndarray:
        return self.state.predictions.clusters


class NewRun(NamedTuple):
    """This holds a new run's state, with the scores of all fits."""

    state: RunState
    results: list[ResultRow]  # A row for each k and seed.
    best_result: ResultRow  # That of the fit which was kept.
    agreement: Agreement | None  # If a student has learned from it.
    failures: tuple[str, ...]  # What a language model was asked for, and has not done.


def new_run(given: FitInput, best: ScoredFit, results: list[ResultRow]) -> NewRun:
    """Makes the run of the best fit, and takes the steps that the settings ask for.

    Args:
        given: What the pipeline was given.
        best: The fit to keep.
        results: The scores of all fits.
    """
    settings, results = given.settings, list(results)
    place_of_best = next(place for place, row in enumerate(results) if row.seed == best.fit.seed)
    if isinstance(best.fit, _SteeredFit):
        state = best.fit.state
    else:
        announce_choice(best.fit)
        state = RunState.named(given.run_of(best.fit))
    answered, unanswered = after_questions(state, settings)
    if answered is not state:
        state, row = answered, replace(results[place_of_best], k=len(answered.model.numbers))
        results[place_of_best] = with_scores(row, best.labels, state.predictions.clusters)
    agreement = None
    if settings.fast.sample:
        state, agreement = _with_student(state, best.fit, settings.fast.sample)
    if settings.guide.several:
        state = after_allowing_several(state)
    state, unnamed = after_naming(state, settings.namer)
    state = after_drawing(state, settings.guide.check or 0)
    return NewRun(state, results, results[place_of_best], agreement, (*unanswered, *unnamed))


def _with_student(state: RunState, fit: Fit, sample_size: int) -> tuple[RunState, Agreement]:
    """Teaches a student the smoothed vectors, so that it serves whatever decisions make of the model."""
    run, settings = state.run, state.run.settings
    sentences, recheck = list(run.corpus.sentences()), settings.fast.recheck or 0
    model, held_back = distilled(run.model, sentences, fit.reduction.smoothed, sample_size, recheck, settings.seed)
    state = RunState.of(replace(run, model=model), state.decisions)
    texts = Texts.of(run.stored_rows()).take(held_back)
    return state, agreement_of(state.model, texts, state.predictions.clusters[held_back], recheck)


def checked_guide_input(settings: TopicSettings) -> GuideInput:
    """Refuses settings that do not go together, and reads the files of topics and answers, before any other work."""
    encoder = settings.encoder.build()
    fast, guide = settings.fast, settings.guide
    if fast.sample is None and fast.recheck is not None:
        raise DomainclustError("fast.recheck has no effect without a student. Add experiment=fast.")
    if fast.sample is not None and isinstance(encoder, SuppliedVectors):
        raise DomainclustError(
            "experiment=fast saves on encoding, and these vectors need none. Use experiment=standard."
        )
    if not guide.steers and not guide.others:
        raise DomainclustError(NEEDS_TOPICS)
    if settings.answerer and guide.ask and not guide.steers:
        raise DomainclustError(NEEDS_OWN_TOPICS)
    return GuideInput.read(guide, settings.compute.cache_dir, guide.others)


def _with_guided_k(settings: TopicSettings, topic_count: int) -> TopicSettings:
    """Settles k for a steered fit. A k that the user has set counts their topics and the others together."""
    sweep = settings.sweep()
    if sweep.auto_k.level is not None:
        raise DomainclustError("With guidance, the topics are the chosen level. Leave out auto_k.level.")
    if not settings.asks_for_k:
        return settings.changed({"k": "auto"})
    if not settings.guide.others and sweep.ks not in ([], [topic_count]):
        raise DomainclustError(f"With guide.others=false, the {topic_count} topics are all the clusters. Leave out k.")
    if min(sweep.ks, default=topic_count) < topic_count:
        raise DomainclustError(f"k={min(sweep.ks)} is fewer than the {topic_count} topics. Raise it, or leave it out.")
    return settings
