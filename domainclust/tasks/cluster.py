"""``task=cluster``: fit, score and describe."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

from domainclust.clustering.auto_k import AutoKSettings, KChoice
from domainclust.clustering.scoring import confusion
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import corpus_languages
from domainclust.description.cards import ClusterCard, describe_clusters
from domainclust.description.places import sentence_map
from domainclust.description.sample import TextSample
from domainclust.description.tree import Branch, describe_levels
from domainclust.pipeline.building import build, build_method
from domainclust.pipeline.fits import Fit, Sweep
from domainclust.pipeline.model import Model
from domainclust.progress import progress
from domainclust.report.clusters import clusters_table
from domainclust.report.figures import commonest_labels
from domainclust.report.html import Page
from domainclust.report.levels import tree_table, write_k_selection, write_levels
from domainclust.report.results import ResultRow, summary_table, write_results
from domainclust.report.table import Table
from domainclust.tasks.assignments import write_assignments, write_split
from domainclust.tasks.encoder_choice import with_fitting_encoder
from domainclust.tasks.job import Job
from domainclust.tasks.scores import result_row

logger = logging.getLogger(__name__)
_MOST_CARDS_BESIDE_TREE = 12


@dataclass(frozen=True)
class Clustering:
    job: Job
    corpus: Corpus
    fit: Fit  # That with the first k and the best likelihood.
    model: Model
    cards: list[ClusterCard]
    results: list[ResultRow]
    choice: KChoice | None  # With k=auto.
    branches: list[Branch]  # Empty unless there are several levels.

    def write(self, folder: Path) -> None:
        fit = self.fit
        write_results(folder / "results.csv", self.results)
        summary_table(self.results).save(folder, "summary")
        columns = {"cluster": fit.clusters, "probability": fit.probabilities.round(6)}
        write_assignments(folder, self.corpus, columns | ({} if fit.paths is None else {"levels": fit.paths}))
        self.model.write(folder / "model")
        if self.choice:
            write_k_selection(folder / "k_selection.csv", self.choice)
        if self.branches:
            write_levels(folder / "levels.csv", self.branches)
        if self.job.config["split"]:
            write_split(folder, self.corpus, fit.clusters)
        if self.job.config["report"]:
            self._page().write(folder)

    def tables(self) -> list[Table]:
        tables = [tree_table(self.branches, self.fit.levels.chosen)] if self.branches and self.fit.levels else []
        tree_must_do = bool(tables) and self.fit.k > _MOST_CARDS_BESIDE_TREE
        compares_ks = len({row.k for row in self.results}) > 1
        if not (self.corpus.label_names and compares_ks) and not tree_must_do:
            tables.insert(0, clusters_table(self.cards))
        return [*tables, summary_table(self.results)]

    def _page(self) -> Page:
        corpus, fit, counts = self.corpus, self.fit, None
        if corpus.label_names:
            counts = commonest_labels(confusion(corpus.labels, fit.clusters, fit.k), corpus.label_names)
        layout = sentence_map(corpus, fit.reduction.scores.blocks, fit.clusters)
        sizes = len(corpus), int(corpus.is_blank.sum())
        return Page(self.job.title, *sizes, self.cards, layout, summary_table(self.results), counts, self.choice)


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
    sample = TextSample.of(corpus, best.reduction.scores.is_first, languages, job.config["data"]["language"])
    cards = describe_clusters(corpus, sample, best.reduction.scores, best.clusters, best.probabilities, best.k)
    model = best.model(encoder, vectors.fingerprint, [card.keywords for card in cards])
    return Clustering(job, corpus, best, model, cards, results, sweep.choice, _branches(sample, best))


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


def _branches(sample: TextSample, fit: Fit) -> list[Branch]:
    if fit.levels is None or fit.paths is None or not fit.levels.parents:
        return []
    counts = [len(weights) for weights in fit.levels.weights(fit.mixture)]
    return describe_levels(sample, fit.paths, counts, fit.levels.parents)
