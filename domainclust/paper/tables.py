"""``task=tables``: the paper's Tables 1-3."""

import json
import logging
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from domainclust.corpus.corpus import Corpus
from domainclust.engines.base import Engine
from domainclust.errors import DomainclustError, require_share
from domainclust.paper.table_layout import PAPER_ENCODERS, ROWS, paper_tables
from domainclust.pipeline.building import build, build_method
from domainclust.pipeline.fits import Sweep
from domainclust.pipeline.method import Method
from domainclust.pipeline.vectors import Vectors
from domainclust.progress import progress
from domainclust.report.results import ResultRow, write_results
from domainclust.report.table import Table
from domainclust.storage.atomic import write_text
from domainclust.storage.fingerprints import digest
from domainclust.tasks.composing import read_option
from domainclust.tasks.job import Job
from domainclust.tasks.scores import result_row

logger = logging.getLogger(__name__)
FORMAT_VERSION = 1


@dataclass(frozen=True)
class PaperTables:
    job: Job
    results: list[ResultRow]

    def write(self, folder: Path) -> None:
        write_results(folder / "results.csv", self.results)
        for name, table in paper_tables(self.results).items():
            table.save(folder, name)

    def tables(self) -> list[Table]:
        return list(paper_tables(self.results).values())


def run(job: Job) -> PaperTables:
    require_share("tables.keep", job.config["tables"]["keep"])
    encoders, sweeps = _encoders(job), {row: _sweep(job.config, *names) for row, names in ROWS.items()}
    first = next(iter(sweeps.values()))
    if not first.ks:
        raise DomainclustError("task=tables cannot use k=auto. Give a list, such as k=[5,10,15].")
    corpus = job.corpus()
    if not corpus.label_names:
        raise DomainclustError("Purity needs labels, and this corpus has none. Use a labelled one, or task=cluster.")
    first.check_rows(len(corpus))
    records: list[ResultRow] = []
    with job.engine() as engine:
        for label, encoder in encoders.items():
            column = _Column(job, corpus, label, encoder, engine)
            for (table, row), sweep in progress(sweeps.items(), label, unit="row"):
                records += [replace(record, table=table, row=row) for record in column.cells(sweep)]
    return PaperTables(job, records)


def _encoders(job: Job) -> dict[str, Any]:
    settings = job.config["tables"]
    if settings["encoders"] is None and job.encoder_was_typed:
        return {job.encoder_label: job.encoder()}
    names = settings["encoders"] or PAPER_ENCODERS
    specs = {name: read_option("encoder", name) for name in (names if isinstance(names, list | tuple) else [names])}
    if "word2vec" in specs:
        specs["word2vec"]["path"] = settings["word_vectors"]
    return {name: build(spec) for name, spec in specs.items()}


def _sweep(config: dict[str, Any], sparsifier: str, estimator: str) -> Sweep:
    keep = {} if sparsifier == "none" else {"keep": config["tables"]["keep"]}
    stages = {
        "sparsifier": read_option("sparsifier", sparsifier) | keep,
        "estimator": read_option("estimator", estimator),
    }
    sweep = Sweep(build_method(config | stages | {"projection": "auto"}), config["k"], config["seeds"])
    if estimator != "none":
        return sweep
    # Unreduced vectors make each fit about fifty times dearer.
    return Sweep(replace(sweep.method, mixture=replace(sweep.method.mixture, restarts=1)), config["k"], sweep.seeds[0])


class _Column:
    """One encoder's cells. Each finished fit is kept in the cache, so the same command resumes."""

    def __init__(self, job: Job, corpus: Corpus, label: str, encoder: Any, engine: Engine) -> None:
        self.job, self.corpus, self.label, self.encoder, self.engine = job, corpus, label, encoder, engine
        self.corpus_digest = corpus.digest()
        self._vectors: Vectors | DomainclustError | None = None

    def cells(self, sweep: Sweep) -> list[ResultRow]:
        method = sweep.method
        try:
            paths = {(k, seed): self._path(method, k, seed) for seed in sweep.seeds for k in sweep.ks}
            done = {cell: _read_cell(path) for cell, path in paths.items()}
            missing = [cell for cell, record in done.items() if record is None]
            if missing:
                rest = Sweep(method, [k for k, _ in missing], [seed for _, seed in missing])
                for fit in rest.fits(self._encoded()):
                    record = done[fit.k, fit.seed] = result_row(self.label, method, fit, self.corpus.labels)
                    stored = {"format_version": FORMAT_VERSION, "record": asdict(record)}
                    write_text(paths[fit.k, fit.seed], json.dumps(stored))
            return [replace(record, encoder=self.label) for record in done.values() if record]
        except DomainclustError as error:
            names = self.label, method.sparsifier.name, method.estimator.name
            return [ResultRow(*names, k=k, error=str(error)) for k in sweep.ks]

    def _encoded(self) -> Vectors:
        if self._vectors is None:
            try:
                self._vectors = self.job.vectors(self.corpus, self.encoder, self.engine)
            except DomainclustError as error:
                logger.warning("%s is not run. %s", self.label, error)
                self._vectors = error
        if isinstance(self._vectors, DomainclustError):
            raise self._vectors
        return self._vectors

    def _path(self, method: Method, k: int, seed: int) -> Path:
        inputs = self.corpus_digest, self.encoder.fingerprint(), self.job.config["block_rows"]
        return self.job.cache_dir / "tables" / f"{digest(version('domainclust'), inputs, repr(method), k, seed)}.json"


def _read_cell(path: Path) -> ResultRow | None:
    try:
        stored = json.loads(path.read_bytes())
        return ResultRow(**stored["record"]) if stored["format_version"] == FORMAT_VERSION else None
    except (OSError, ValueError, KeyError, TypeError):
        return None
