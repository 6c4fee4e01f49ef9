"""``task=cluster``: fit, score and describe."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

from domainclust.clustering.auto_k import AutoKSettings
from domainclust.clustering.scoring import confusion
from domainclust.corpus.corpus import Corpus
from domainclust.description.cards import ClusterCard, describe_clusters
from domainclust.description.places import sentence_map
from domainclust.pipeline.building import build, build_method
from domainclust.pipeline.fits import Fit, Sweep
from domainclust.pipeline.model import Model
from domainclust.progress import progress
from domainclust.report.clusters import clusters_table
from domainclust.report.figures import commonest_labels
from domainclust.report.html import Page
from domainclust.report.results import ResultRow, summary_table, write_results
from domainclust.report.table import Table
from domainclust.storage.spreadsheet import write_csv
from domainclust.tasks.assignments import write_assignments, write_split
from domainclust.tasks.job import Job
from domainclust.tasks.scores import result_row

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Clustering:
    job: Job
    corpus: Corpus
    fit: Fit  # That with the first k and the best likelihood.
    model: Model
    cards: list[ClusterCard]
    results: list[ResultRow]
    stability: dict[int, float]

    def write(self, folder: Path) -> None:
        fit = self.fit
        write_results(folder / "results.csv", self.results)
        summary_table(self.results).save(folder, "summary")
        write_assignments(folder, self.corpus, {"cluster": fit.clusters, "probability": fit.probabilities.round(6)})
        self.model.save(folder / "model")
        if self.stability:
            rows = ([k, value, k == fit.k] for k, value in self.stability.items())
            write_csv(folder / "k_selection.csv", ["k", "stability", "chosen"], rows)
        if self.job.config["split"]:
            write_split(folder, self.corpus, fit.clusters)
        if self.job.config["report"]:
            self._page().write(folder)

    def tables(self) -> list[Table]:
        described = [] if self.corpus.label_names else [clusters_table(self.cards)]
        return [*described, summary_table(self.results)]

    def _page(self) -> Page:
        corpus, fit, counts = self.corpus, self.fit, None
        if corpus.label_names:
            counts = commonest_labels(confusion(corpus.labels, fit.clusters, fit.k), corpus.label_names)
        layout = sentence_map(corpus, fit.reduction.scores.blocks, fit.clusters)
        sizes = len(corpus), int(corpus.is_blank.sum())
        return Page(self.job.title, *sizes, self.cards, layout, summary_table(self.results), counts, self.stability)


def run(job: Job) -> Clustering:
    config = job.config
    method, encoder, engine = build_method(config), job.encoder(), job.engine()
    sweep = Sweep(method, config["k"], config["seeds"], build(config["auto_k"], AutoKSettings))
    corpus = job.corpus(encoder)
    sweep.check_rows(len(corpus))
    results, best, blank_rows = [], None, int(corpus.is_blank.sum())
    with engine:
        vectors = job.vectors(corpus, encoder, engine)
        for fit in progress(sweep.fits(vectors), "Fitting", len(sweep.seeds) * max(len(sweep.ks), 1), "fit"):
            row = result_row(job.encoder_label, method, fit, corpus.labels)
            results.append(
                replace(row, blank_rows=blank_rows, truncated=vectors.truncated, no_known_word=vectors.empty)
            )
            best = sweep.better(best, fit)
    assert best is not None
    results = [row for k in sweep.ks for row in results if row.k == k]
    if curve := sweep.curve:
        steadiest = ", ".join(f"{k}: {curve[k]:.2f}" for k in sorted(sorted(curve, key=lambda k: -curve[k])[:8]))
        logger.info("Chose k=%d. The most stable values of k are %s.", best.k, steadiest)
    language = config["data"]["language"]
    cards = describe_clusters(corpus, best.reduction.scores, best.clusters, best.probabilities, best.k, language)
    model = best.model(encoder, vectors.fingerprint, [card.keywords for card in cards])
    return Clustering(job, corpus, best, model, cards, results, sweep.curve)
