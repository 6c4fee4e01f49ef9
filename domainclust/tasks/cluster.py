"""``task=cluster``: fit, score and describe."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

from domainclust.cleaning.cleaner import Cleaner
from domainclust.clustering.auto_k import KChoice
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import corpus_languages
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.errors import DomainclustError
from domainclust.pipeline.distillation import POOR_AGREEMENT, Agreement, distilled
from domainclust.pipeline.fits import Fit
from domainclust.pipeline.vectors import corpus_vectors
from domainclust.report.agreement import agreement_table, write_agreement
from domainclust.report.levels import write_k_selection
from domainclust.report.results import ResultRow, summary_table, write_results
from domainclust.report.table import Table
from domainclust.settings.settings import Settings
from domainclust.steps.findings import Findings, text_sample
from domainclust.steps.forecast import FAST_HINT, RECHECK_HINT, announce_duration
from domainclust.steps.preparing import prepared_afresh
from domainclust.steps.sampling import draw
from domainclust.steps.sweeping import best_of
from domainclust.steps.task import ASSIGNMENTS, RESULTS, Task
from domainclust.storage.runs import MODEL_FILES
from domainclust.student.settings import FastSettings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Clustering:
    settings: Settings
    fit: Fit  # That with the first k and the best likelihood.
    findings: Findings
    results: list[ResultRow]
    choice: KChoice | None  # With k=auto.
    agreement: Agreement | None = None  # With a student.

    def write(self, folder: Path) -> None:
        summary = summary_table(self.results)
        write_results(folder / "results.csv", self.results)
        summary.save(folder, "summary")
        if self.choice:
            write_k_selection(folder / "k_selection.csv", self.choice)
        if self.agreement:
            write_agreement(folder / "student.csv", self.agreement, self.findings.model)
        self.findings.write(folder, self.settings, summary, self.choice)

    def tables(self) -> list[Table]:
        found, model = self.findings, self.findings.model
        compares_scores = bool(found.corpus.label_names) and len({row.k for row in self.results}) > 1
        tables = [*found.tables(with_cards=not compares_scores), summary_table(self.results)]
        if self.agreement and found.predicted:
            notes = [f"The fit above is of a sample of {len(found.corpus)}. Of the whole corpus:"]
            tables.append(agreement_table(self.agreement, model, notes + found.predicted.notes(model)))
        return tables


def run(settings: Settings) -> Clustering:
    sweep, encoder = settings.config.sweep(), settings.encoder.build()  # Bad settings are refused before any reading.
    size, options = _sample_size(settings.fast, encoder), settings.source.options
    with settings.compute.engine as engine:
        if size is None:
            return _fit(settings, *prepared_afresh(settings.read_corpus(encoder, whole=False), options))
        corpus, cleaner = prepared_afresh(settings.spread_corpus(encoder, by_student=True), options, engine)
        sweep.check_rows(len(corpus))
        sampled, recheck = draw(corpus, size, settings.seed, engine, settings.output.report), settings.fast.recheck or 0
        found = _fit(settings, sampled.sample, cleaner, round(recheck * (len(corpus) - len(sampled.sample))))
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
        _warn_if_poor(agreement)
    results = [replace(row, blank_rows=corpus.blank_rows) for row in found.results]
    findings = replace(findings, model=model).of_whole(sampled)
    return replace(found, findings=findings, results=results, agreement=agreement)


def _fit(settings: Settings, corpus: Corpus, cleaner: Cleaner | None, rows_to_recheck: int = 0) -> Clustering:
    settings.config.sweep().check_rows(len(corpus))
    languages = corpus_languages(corpus)
    settings = settings.for_languages(languages)
    sweep, encoder = settings.config.sweep(), settings.encoder.build()
    hint = RECHECK_HINT if settings.fast.sample else FAST_HINT
    announce_duration(corpus, len(corpus) + rows_to_recheck, encoder, settings.compute, hint)
    vectors = corpus_vectors(corpus, encoder, settings.compute)
    best, results = best_of(sweep, sweep.fits(vectors), settings.encoder.label, corpus.labels)
    results = [
        replace(row, blank_rows=corpus.blank_rows, truncated=vectors.truncated, no_known_word=vectors.empty)
        for row in results
    ]
    scores, model = best.reduction.scores, replace(best.model(encoder, vectors.fingerprint), cleaner=cleaner)
    findings = Findings.describe(
        corpus, text_sample(settings, corpus, scores, languages), scores, model, best.predictions
    )
    return Clustering(settings, best, findings, results, sweep.choice)


def _sample_size(fast: FastSettings, encoder: Encoder) -> int | None:
    if fast.sample is None and fast.recheck is not None:
        raise DomainclustError("fast.recheck has no effect without a student. Add experiment=fast.")
    if fast.sample is not None and isinstance(encoder, SuppliedVectors):
        raise DomainclustError(
            "experiment=fast saves on encoding, and these vectors need none. Use experiment=standard."
        )
    return fast.sample


def _warn_if_poor(agreement: Agreement) -> None:
    remedy = "Raise fast.recheck or fast.sample."
    if (overall := agreement.rechecked.mean()) < POOR_AGREEMENT:
        logger.warning("The student agrees with the full model on only %.0f%% of rows. %s", 100 * overall, remedy)
    elif poor := ", ".join(map(str, agreement.poor_clusters)):
        logger.warning("The student misses most rows of these clusters: %s. %s", poor, remedy)


TASK = Task(
    run,
    (*ASSIGNMENTS, *RESULTS, "report.html", *MODEL_FILES),
    workers_may_write=lambda settings: settings.fast.sample is not None,
    joins_sweep_table=True,
)
