"""``task=cluster``: fit, score and describe."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

from domainclust.clustering.auto_k import AutoKSettings, KChoice
from domainclust.corpus.languages import corpus_languages
from domainclust.pipeline.building import build, build_method
from domainclust.pipeline.fits import Fit, Sweep
from domainclust.progress import progress
from domainclust.report.levels import write_k_selection
from domainclust.report.results import ResultRow, summary_table, write_results
from domainclust.report.table import Table
from domainclust.tasks.encoder_choice import with_fitting_encoder
from domainclust.tasks.findings import Findings
from domainclust.tasks.job import Job
from domainclust.tasks.scores import result_row

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Clustering:
    job: Job
    fit: Fit  # That with the first k and the best likelihood.
    findings: Findings
    results: list[ResultRow]
    choice: KChoice | None  # With k=auto.

    def write(self, folder: Path) -> None:
        summary = summary_table(self.results)
        write_results(folder / "results.csv", self.results)
        summary.save(folder, "summary")
        if self.choice:
            write_k_selection(folder / "k_selection.csv", self.choice)
        self.findings.write(folder, self.job, summary, self.choice)

    def tables(self) -> list[Table]:
        compares_scores = bool(self.findings.corpus.label_names) and len({row.k for row in self.results}) > 1
        return [*self.findings.tables(with_cards=not compares_scores), summary_table(self.results)]


def run(job: Job) -> Clustering:
    sweep, encoder, engine = _sweep(job), job.encoder(), job.engine()  # Bad settings are refused before any reading.
    corpus = job.corpus(encoder)
    sweep.check_rows(len(corpus))
    languages = corpus_languages(corpus)
    job = with_fitting_encoder(job, languages)
    sweep, encoder = _sweep(job), job.encoder()
    results, best, blank_rows = [], None, int(corpus.is_blank.sum())
    with engine:
        vectors = job.vectors(corpus, encoder, engine)
        for fit in progress(sweep.fits(vectors), "Fitting", len(sweep.seeds) * max(len(sweep.ks), 1), "fit"):
            row = result_row(job.encoder_label, sweep.method, fit, corpus.labels)
            results.append(
                replace(row, blank_rows=blank_rows, truncated=vectors.truncated, no_known_word=vectors.empty)
            )
            best = sweep.better(best, fit)
    assert best is not None
    if len(sweep.ks) > 1:
        results = [row for k in sweep.ks for row in results if row.k == k]
    if sweep.choice:
        _announce(sweep.choice)
    best = sweep.with_levels(best)
    scores, model = best.reduction.scores, best.model(encoder, vectors.fingerprint)
    paths = best.clusters[:, None] if best.paths is None else best.paths
    findings = Findings.describe(
        corpus, job.sample(corpus, scores, languages), scores, model, paths, best.probabilities
    )
    return Clustering(job, best, findings, results, sweep.choice)


def _sweep(job: Job) -> Sweep:
    config = job.config
    return Sweep(build_method(config), config["k"], config["seeds"], build(config["auto_k"], AutoKSettings))


def _announce(choice: KChoice) -> None:
    if choice.k == 1:
        logger.warning("This text has no clear structure: it divides no better than noise. Set k to cut it up anyway.")
    elif not choice.merit:
        curve = choice.stability
        steadiest = ", ".join(f"{k}: {curve[k]:.2f}" for k in sorted(sorted(curve, key=lambda k: -curve[k])[:8]))
        logger.info("Chose k=%d. The most stable values of k are %s.", choice.k, steadiest)
