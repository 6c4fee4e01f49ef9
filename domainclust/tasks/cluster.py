"""``task=cluster``: fit, score, save and report."""

import logging
from pathlib import Path

from domainclust.clustering.auto_k import AutoKSettings
from domainclust.clustering.scoring import confusion
from domainclust.corpus.corpus import Corpus
from domainclust.pipeline.building import build, build_method
from domainclust.pipeline.fits import Fit, Sweep
from domainclust.pipeline.vectors import corpus_vectors
from domainclust.progress import progress
from domainclust.report.clusters import ClusterCard, clusters_table, describe_clusters
from domainclust.report.figures import commonest_labels, draw_confusion, draw_map, draw_stability
from domainclust.report.html import Page
from domainclust.report.layout import sentence_map
from domainclust.report.results import Record, summary_table
from domainclust.report.table import Table
from domainclust.storage.spreadsheet import write_csv, write_records
from domainclust.tasks.assignments import write_assignments, write_split
from domainclust.tasks.inputs import job_corpus, result_record
from domainclust.tasks.job import Job

logger = logging.getLogger(__name__)


def run(job: Job) -> list[Record]:
    config = job.config
    method, encoder, engine = build_method(config), build(config["encoder"]), build(config["engine"])
    sweep = Sweep(method, config["k"], config["seeds"], build(config["auto_k"], AutoKSettings))
    corpus = job_corpus(job, encoder)
    sweep.check_rows(len(corpus))
    records, best = [], None
    with engine:
        vectors = corpus_vectors(corpus, encoder, job.cache_dir, engine, config["block_rows"])
        counts = {
            "blank_rows": int(corpus.is_blank.sum()),
            "truncated": vectors.truncated,
            "no_known_word": vectors.empty,
        }
        for fit in progress(sweep.fits(vectors), "Fitting", len(sweep.seeds) * max(len(sweep.ks), 1), "fit"):
            records.append(result_record(job.encoder_label, method, fit, corpus.labels) | counts)
            best = sweep.better(best, fit)
    assert best is not None
    records.sort(key=lambda record: sweep.ks.index(record["k"]))
    summary, cards = summary_table(records), describe_clusters(corpus, best, config["data"]["language"])
    write_records(job.folder / "results.csv", records)
    summary.save(job.folder, "summary")
    write_assignments(job.folder, corpus, {"cluster": best.clusters, "probability": best.probabilities.round(6)})
    best.model(encoder, vectors.fingerprint, [card.keywords for card in cards]).save(job.folder / "model")
    if sweep.curve:
        write_csv(
            job.folder / "k_selection.csv",
            ["k", "stability", "chosen"],
            ([k, v, k == best.k] for k, v in sweep.curve.items()),
        )
    if config["split"]:
        write_split(job.folder, corpus, best.clusters)
    if config["report"]:
        _write_report(job, corpus, best, cards, summary, sweep.curve)
    if not job.in_sweep:
        _show(corpus, cards, summary, sweep.curve)
    return records


def _write_report(
    job: Job, corpus: Corpus, fit: Fit, cards: list[ClusterCard], summary: Table, curve: dict[int, float]
) -> None:
    layout, counts, stability = sentence_map(fit), None, None
    draw_map(job.folder / "map.png", layout, cards)
    if corpus.label_names:
        counts = commonest_labels(confusion(corpus.labels, fit.clusters, fit.k), corpus.label_names)
        draw_confusion(job.folder / "confusion.png", *counts)
    if curve:
        stability = job.folder / "k_selection.png"
        draw_stability(stability, curve, fit.k)
    data = job.config["data"]
    named = {"sample": "the model-written sample", "none": "the vectors"}.get(data["source"], data["source"])
    title = Path(data["path"]).resolve().name if data["path"] else data.get("name") or named
    Page(title, corpus, cards, layout, summary, counts, stability).write(job.folder / "report.html")


def _show(corpus: Corpus, cards: list[ClusterCard], summary: Table, curve: dict[int, float]) -> None:
    if curve:
        steadiest = ", ".join(f"{k}: {curve[k]:.2f}" for k in sorted(sorted(curve, key=lambda k: -curve[k])[:8]))
        logger.info("Chose k=%d. The most stable values of k are %s.", len(cards), steadiest)
    if not corpus.label_names:
        clusters_table(cards).show()
    summary.show()
