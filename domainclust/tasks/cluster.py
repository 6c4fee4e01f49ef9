"""``task=cluster``: fit, score and describe."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from domainclust.cleaning.cleaner import Cleaner
from domainclust.clustering.auto_k import KChoice
from domainclust.clustering.rules import hashes_of
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import corpus_languages
from domainclust.description.naming import BY_USER, Name, Naming
from domainclust.description.periods import Timeline
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.errors import DomainclustError
from domainclust.guidance.guidance import Given, Guidance
from domainclust.pipeline.distillation import Agreement, distilled
from domainclust.pipeline.fits import Fit
from domainclust.pipeline.guide import Guide
from domainclust.pipeline.vectors import corpus_vectors
from domainclust.report.agreement import agreement_table, write_agreement
from domainclust.report.guidance import QUESTIONS, TopicsOutcome, write_questions
from domainclust.report.levels import write_k_selection
from domainclust.report.results import ResultRow, summary_table, write_results
from domainclust.report.table import Table
from domainclust.settings.settings import Settings
from domainclust.steps.dating import timeline_of
from domainclust.steps.findings import Findings, text_sample
from domainclust.steps.forecast import FAST_HINT, RECHECK_HINT, announce_duration
from domainclust.steps.guiding import labels_to_score, questions_for, with_guided_k
from domainclust.steps.preparing import prepared_afresh
from domainclust.steps.sampling import draw
from domainclust.steps.sweeping import best_of
from domainclust.steps.task import ASSIGNMENTS, RESULTS, Task
from domainclust.storage.runs import MODEL_FILES
from domainclust.student.settings import FastSettings


@dataclass(frozen=True)
class Clustering:
    settings: Settings
    fit: Fit  # That with the first k and the best likelihood.
    findings: Findings
    results: list[ResultRow]
    choice: KChoice | None  # With k=auto.
    agreement: Agreement | None = None  # With a student.

    @property
    def topics(self) -> TopicsOutcome | None:
        if self.fit.guide is None:
            return None
        guidance = self.fit.guide.guidance
        given = np.bincount(list(guidance.labels.values()), minlength=len(guidance.names)).tolist()
        return TopicsOutcome(self.findings.cards, given, self.fit.validation)

    @property
    def compares_methods(self) -> bool:
        """Whether the table of sparsifiers and bytes tells anything."""
        method = self.settings.config.sweep().method
        is_plain_preset = method.mixture.refine and method.sparsifier.name == "none"
        return not is_plain_preset or len({row.k for row in self.results}) > 1

    def over(self, timeline: Timeline | None) -> "Clustering":
        """Completed with what needs the whole corpus's clusters."""
        found = self.findings.remembering(hashes_of(filter(None, self.findings.sample.texts)))
        return replace(self, findings=replace(found, timeline=timeline, topics=self.topics and self.topics.table()))

    def write(self, folder: Path) -> None:
        summary = summary_table(self.results)
        write_results(folder / "results.csv", self.results)
        summary.save(folder, "summary")
        if self.choice:
            write_k_selection(folder / "k_selection.csv", self.choice)
        if self.agreement:
            write_agreement(folder / "student.csv", self.agreement, self.findings.model)
        if self.topics:
            self.topics.write(folder)
        if self.findings.questions is not None:
            write_questions(folder, self.findings.questions)
        is_scored = self.compares_methods or bool(self.findings.corpus.label_names)
        self.findings.write(folder, self.settings, summary if is_scored else None, self.choice)

    def tables(self) -> list[Table]:
        found, model = self.findings, self.findings.model
        compares_scores = bool(found.corpus.label_names) and len({row.k for row in self.results}) > 1
        tables = found.tables(with_cards=not compares_scores) + [summary_table(self.results)] * self.compares_methods
        if self.agreement and found.predicted:
            notes = [f"The fit is of a sample of {len(found.corpus)}. Of the whole corpus:"]
            tables.append(agreement_table(self.agreement, model, notes + found.predicted.notes(model)))
        tables += [found.topics] if found.topics else []
        return [*tables, found.outcome(self._last_notes())]

    def _last_notes(self) -> list[str]:
        notes, questions = [], self.findings.questions
        own = next((row for row in self.results if row.seed == self.fit.seed), self.results[0])
        if not self.compares_methods and own.purity is not None:
            notes.append(f"Against your labels, purity is {own.purity:.1f}%. results.csv has more scores.")
        if questions:
            notes.append(
                f"{QUESTIONS} has {len(questions)} questions. Answer them in the report, or fill in a copy and add it "
                "to guide.answers."
            )
        return notes


def run(settings: Settings) -> Clustering:
    sweep, encoder = settings.config.sweep(), settings.encoder.build()  # Bad settings are refused before any reading.
    size, options = _sample_size(settings.fast, encoder), settings.source.options
    given = Given.read(settings.guide, settings.compute.cache_dir)
    with settings.compute.engine as engine:
        if size is None:
            corpus, cleaner = prepared_afresh(settings.read_corpus(encoder, whole=False), options)
            timeline = timeline_of(corpus, settings)
            return _fit(settings, corpus, cleaner, given.with_column(corpus, settings.guide.column)).over(timeline)
        corpus, cleaner = prepared_afresh(settings.spread_corpus(encoder, by_student=True), options, engine)
        sweep.check_rows(len(corpus))
        timeline = timeline_of(corpus, settings)
        given, recheck = given.with_column(corpus, settings.guide.column), settings.fast.recheck or 0
        sampled = draw(corpus, size, settings.seed, engine, settings.output.report, given.ids)
        found = _fit(settings, sampled.sample, cleaner, given, round(recheck * (len(corpus) - len(sampled.sample))))
        settings, findings, sentences = found.settings, found.findings, list(sampled.sample.sentences())
        model, agreement = distilled(
            findings.model,
            sentences,
            found.fit.reduction.points,
            findings.predictions.clusters,
            size,
            recheck,
            settings.seed,
        )
        sampled = sampled.with_rest(settings, model, settings.encoder.build(), findings.predictions)
    if sampled.predicted and sampled.predicted.counts.by_student:
        agreement.warn_if_poor()
    results = [replace(row, blank_rows=corpus.blank_rows) for row in found.results]
    findings = replace(findings, model=model).of_whole(sampled)
    return replace(found, findings=findings, results=results, agreement=agreement).over(timeline)


def _fit(
    settings: Settings, corpus: Corpus, cleaner: Cleaner | None, given: Given, rows_to_recheck: int = 0
) -> Clustering:
    guidance = Guidance.of(given, corpus) if settings.guide.steers else None
    settings = with_guided_k(settings, guidance) if guidance else settings
    settings.config.sweep().check_rows(len(corpus))
    languages = corpus_languages(corpus)
    settings = settings.for_languages(languages)
    sweep, encoder = settings.config.sweep(), settings.encoder.build()
    hint = RECHECK_HINT if settings.fast.sample else FAST_HINT
    announce_duration(corpus, len(corpus) + rows_to_recheck, encoder, settings.compute, hint)
    vectors = corpus_vectors(corpus, encoder, settings.compute)
    if guidance:
        sweep.guide = Guide(guidance, settings.guide.others, corpus, vectors, encoder, settings.compute.cache_dir)
    labels = labels_to_score(corpus.labels, guidance)
    best, results = best_of(sweep, sweep.fits(vectors), settings.encoder.label, labels)
    results = [
        replace(row, blank_rows=corpus.blank_rows, truncated=vectors.truncated, no_known_word=vectors.empty)
        for row in results
    ]
    scores, model = best.reduction.scores, replace(best.model(encoder, vectors.fingerprint), cleaner=cleaner)
    names, sample = guidance.names if guidance else [], text_sample(settings, corpus, scores, languages)
    naming = Naming(tuple(Name(model.chosen_level, number, text, BY_USER) for number, text in enumerate(names)))
    findings = Findings.describe(
        corpus, sample, scores, replace(model, naming=naming), best.predictions, settings.namer
    )
    count, most_rows = settings.guide.ask, sweep.method.smoothing.anchors
    questions = questions_for(best, findings, count, most_rows) if count else None
    return Clustering(
        settings, best, replace(findings, questions=questions), results, None if guidance else sweep.choice
    )


def _sample_size(fast: FastSettings, encoder: Encoder) -> int | None:
    if fast.sample is None and fast.recheck is not None:
        raise DomainclustError("fast.recheck has no effect without a student. Add experiment=fast.")
    if fast.sample is not None and isinstance(encoder, SuppliedVectors):
        raise DomainclustError(
            "experiment=fast saves on encoding, and these vectors need none. Use experiment=standard."
        )
    return fast.sample


TASK = Task(
    run,
    (*ASSIGNMENTS, *RESULTS, "report.html", *MODEL_FILES),
    workers_may_write=lambda settings: settings.fast.sample is not None,
    joins_sweep_table=True,
)
