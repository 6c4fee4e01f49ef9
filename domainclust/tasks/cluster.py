"""``task=cluster``: fit, score and describe."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

from domainclust.clustering.auto_k import KChoice
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import corpus_languages
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.engines.base import Engine
from domainclust.errors import DomainclustError
from domainclust.pipeline.building import build_method
from domainclust.pipeline.fits import Fit, Sweep
from domainclust.pipeline.teaching import POOR_AGREEMENT, Agreement, taught
from domainclust.report.agreement import agreement_table, write_agreement
from domainclust.report.levels import write_k_selection
from domainclust.report.results import ResultRow, summary_table, write_results
from domainclust.report.table import Table
from domainclust.tasks.encoder_choice import with_fitting_encoder
from domainclust.tasks.findings import Findings
from domainclust.tasks.forecast import FAST_HINT, RECHECK_HINT, announce_duration
from domainclust.tasks.job import Job
from domainclust.tasks.sampling import draw
from domainclust.tasks.sweeping import best_of, sweep_of

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Clustering:
    job: Job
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
        self.findings.write(folder, self.job, summary, self.choice)

    def tables(self) -> list[Table]:
        found, model = self.findings, self.findings.model
        compares_scores = bool(found.corpus.label_names) and len({row.k for row in self.results}) > 1
        tables = [*found.tables(with_cards=not compares_scores), summary_table(self.results)]
        if self.agreement and found.assigned:
            notes = [f"The fit above is of a sample of {len(found.corpus)}. Of the whole corpus:"]
            tables.append(agreement_table(self.agreement, model, notes + found.assigned.notes(model)))
        return tables


def run(job: Job) -> Clustering:
    sweep, encoder, engine = _sweep(job), job.encoder(), job.engine()  # Bad settings are refused before any reading.
    size = _sample_size(job, encoder)
    with engine:
        if size is None:
            return _fit(job, job.corpus(encoder), engine)
        corpus = job.spread_corpus(encoder, engine, by_student=True)
        sweep.check_rows(len(corpus))
        drawn = draw(job, corpus, size, engine)
        recheck = job.fast.recheck or 0
        found = _fit(job, drawn.sample, engine, round(recheck * (len(corpus) - len(drawn.sample))))
        job, findings, points = found.job, found.findings, found.fit.reduction.points
        model, agreement = taught(findings.model, list(drawn.sample.sentences()), points, size, recheck, job.seed)
        drawn = drawn.with_rest(job, model, job.encoder(), engine, findings.scores)
    if drawn.assigned and drawn.assigned.tally.by_student:
        _warn_if_poor(agreement)
    results = [replace(row, blank_rows=corpus.blank_rows) for row in found.results]
    return replace(found, findings=replace(findings, model=model).of_whole(drawn), results=results, agreement=agreement)


def _fit(job: Job, corpus: Corpus, engine: Engine, rows_to_recheck: int = 0) -> Clustering:
    _sweep(job).check_rows(len(corpus))
    languages = corpus_languages(corpus)
    job = with_fitting_encoder(job, languages)
    sweep, encoder = _sweep(job), job.encoder()
    hint = RECHECK_HINT if job.fast.sample else FAST_HINT
    announce_duration(corpus, len(corpus) + rows_to_recheck, encoder, engine, job.cache_dir, hint)
    vectors = job.vectors(corpus, encoder, engine)
    best, results = best_of(sweep, sweep.fits(vectors), job.encoder_label, corpus.labels)
    results = [
        replace(row, blank_rows=corpus.blank_rows, truncated=vectors.truncated, no_known_word=vectors.empty)
        for row in results
    ]
    scores, model = best.reduction.scores, best.model(encoder, vectors.fingerprint)
    paths = best.clusters[:, None] if best.paths is None else best.paths
    findings = Findings.describe(
        corpus, job.sample(corpus, scores, languages), scores, model, paths, best.probabilities
    )
    return Clustering(job, best, findings, results, sweep.choice)


def _sample_size(job: Job, encoder: Encoder) -> int | None:
    if job.fast.sample is None and job.fast.recheck is not None:
        raise DomainclustError("fast.recheck has no effect without a student. Add experiment=fast.")
    if job.fast.sample is not None and isinstance(encoder, SuppliedVectors):
        raise DomainclustError("experiment=fast saves on encoding, and these vectors need none. Use experiment=best.")
    return job.fast.sample


def _warn_if_poor(agreement: Agreement) -> None:
    remedy = "Raise fast.recheck or fast.sample."
    if (overall := agreement.rechecked.mean()) < POOR_AGREEMENT:
        logger.warning("The student agrees with the full model on only %.0f%% of rows. %s", 100 * overall, remedy)
    elif poor := ", ".join(map(str, agreement.poor_clusters)):
        logger.warning("The student misses most rows of these clusters: %s. %s", poor, remedy)


def _sweep(job: Job) -> Sweep:
    return sweep_of(job, build_method(job.config))
