"""``task=select`` ranks a pool of text by its likeness to a seed, which is a sample of the wanted domain."""

import logging
import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.arithmetic.sampling import sample_rows
from domainclust.corpus.corpus import Corpus, corpus_of, open_corpus
from domainclust.corpus.finding.formats import name_parts
from domainclust.corpus.languages import corpus_languages
from domainclust.corpus.options import DataOptions
from domainclust.corpus.records import RecordFiles
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.errors import DomainclustError
from domainclust.pipeline.forecast import announce_duration
from domainclust.pipeline.results import ResultRow
from domainclust.pipeline.vectors import Vectors, corpus_vectors
from domainclust.progress import progress
from domainclust.rendering.table import Table, one_line
from domainclust.selection import shortlist
from domainclust.selection.rankers import SAMPLE_ROWS, fit_ranker
from domainclust.selection.settings import SelectSettings
from domainclust.storage.atomic import write_json_lines
from domainclust.storage.paths import as_path
from domainclust.storage.spool import Spool
from domainclust.tasks.concerns import ON_TEXT
from domainclust.tasks.output_folder import write_output
from domainclust.tasks.task import Task
from domainclust.topics.run.reading import prepared, prepared_afresh
from domainclust.topics.settings.settings import TopicSettings

logger = logging.getLogger(__name__)
_HINT = "With select.top or select.share, only a sample and a shortlist are encoded."


@dataclass(frozen=True)
class Selection:
    """A selection holds the chosen sentences, best first."""

    settings: TopicSettings
    pool: Corpus
    indices: np.ndarray  # Among the pool's sentences.
    scores: np.ndarray
    clusters: np.ndarray | None = None  # Only from balancing.
    results: tuple[ResultRow, ...] = ()

    @property
    def ids(self) -> np.ndarray:
        """Gives the chosen rows' numbers in the input."""
        return self.pool.ids[self.indices]

    @property
    def texts(self) -> list[str]:
        """Gives the chosen texts as they were written."""
        return self._texts_at(self.indices)

    def write(self, folder: str | Path) -> None:
        """Writes the chosen rows to a folder, as the command does."""
        write_output(as_path(folder), self)

    def write_files(self, folder: Path) -> None:
        """Writes selected.jsonl, and the chosen rows in the format of their input.

        The rows wait in a nameless temporary file until they can be written best first.
        """
        pool = self.pool
        wanted, waiting = np.zeros(len(pool), dtype=bool), Spool()
        wanted[self.indices] = True
        part_numbers = {id(part): number for number, part in enumerate(pool.parts)}
        sentences = (entry for entry in pool.reread() if entry[-1].text.strip())
        for (number, part, row), keep in zip(sentences, wanted, strict=True):
            if keep:
                waiting.append(pickle.dumps((number, part_numbers[id(part)], row)))
        row_of = {row.id: row.input_row for row in pool.rows()} if pool.has_split_rows else {}
        written: set[int | None] = set()
        with RecordFiles(folder) as files:

            def records() -> Iterator[dict[str, Any]]:
                for rank, index in enumerate(np.argsort(np.argsort(self.indices))):
                    number, part_number, row = pickle.loads(waiting[index])
                    if (whole_row := row_of.get(number, number)) not in written:
                        files.write("selection", pool.parts[part_number], row.record)
                        written.add(whole_row)
                    record = {"id": number, "text": row.text, "score": float(self.scores[rank])}
                    record |= {"row": whole_row} if row_of else {}
                    yield record if self.clusters is None else record | {"cluster": int(self.clusters[rank])}

            write_json_lines(folder / "selected.jsonl", records())

    def tables(self) -> list[Table]:
        """Returns a table of up to six rows, spread evenly from the first to the last."""
        count = len(self.indices)
        ranks = np.unique(np.linspace(0, count - 1, min(count, 6)).astype(int))
        shown = zip(ranks, self._texts_at(self.indices[ranks]), strict=True)
        rows = [[str(rank + 1), f"{self.scores[rank]:.3f}", one_line(text, 110)] for rank, text in shown]
        title = f"Selected {count} of {len(self.pool)} rows; from first to last"
        return [Table(title, ["rank", "score", "text"], rows)]

    def _texts_at(self, indices: np.ndarray) -> list[str]:
        texts = self.pool.take(indices.tolist(), as_written=True)
        return [texts[each] for each in indices]


def run(settings: TopicSettings, seed_texts: Iterable[Any] | None = None) -> Selection:
    """Scores the pool against the seed, and chooses the best rows.

    Args:
        settings: They name the pool, the encoder, and how much to select.
        seed_texts: From Python, the texts that take the place of the file in select.seed.
    """
    options, encoder = settings.section("select", SelectSettings), settings.encoder.build()
    if options.seed is None and seed_texts is None:
        raise DomainclustError("task=select needs select.seed=FILE, some sentences of the domain that you want.")
    if isinstance(encoder, SuppliedVectors):
        raise DomainclustError("task=select must encode the seed, which precomputed vectors cannot. Choose an encoder.")
    seed = (
        _seed_corpus(options.seed, settings.source.options, settings.compute.cache_dir)
        if seed_texts is None
        else corpus_of(seed_texts)
    )
    pool = settings.read_corpus()
    if not len(seed) or not len(pool):
        raise DomainclustError("The seed and the pool must each hold some text.")
    pool, cleaner = prepared_afresh(pool, settings.source.options)
    seed = prepared(seed, cleaner, settings.source.options)
    if (options.top or 0) > len(pool):
        logger.warning("The pool has only %d rows, so all are selected.", len(pool))
    settings = settings.for_languages(corpus_languages(pool))
    with settings.compute.engine:
        scores = _scores(settings, options, seed, pool)
    indices = options.best_first(scores)
    return Selection(settings, pool, indices, scores[indices])


def _scores(settings: TopicSettings, options: SelectSettings, seed: Corpus, pool: Corpus) -> np.ndarray:
    """Scores each sentence of the pool. Those that a student left off its shortlist get -inf."""
    encoder, random_seed = settings.encoder.build(), settings.seed
    wanted = options.wanted(len(pool))
    sample_size, length = shortlist.plan(len(pool), wanted, settings.fast.sample, settings.fast.recheck)
    announce_duration(pool, len(seed) + sample_size + length, encoder, settings.compute, _HINT)

    def vectors_at(indices: np.ndarray) -> Vectors:
        return corpus_vectors(
            corpus_of(list(pool.take(indices).values())) if length else pool, encoder, settings.compute
        )

    first = sample_rows(len(pool), sample_size)
    seeds, vectors = corpus_vectors(seed, encoder, settings.compute), vectors_at(first)
    samples = _sample(seeds), _sample(vectors)
    ranker = fit_ranker(options.method, *samples, vectors.widths, options.standardise, random_seed)

    def scored(own: Vectors) -> np.ndarray:
        return np.concatenate(list(progress(own.map(ranker.score), "Scoring", len(own.blocks), "shard"))).round(6)

    scores = np.full(len(pool), -np.inf)
    scores[first] = scored(vectors)
    if wanted is None or not length:
        return scores
    logger.info("A student shortlists %d of the %d rows. fast.recheck=1 encodes them all.", length, len(pool))
    return shortlist.shortlisted_scores(
        pool, scores, wanted, length, lambda indices: scored(vectors_at(indices)), settings.compute.engine
    )


def _seed_corpus(path: Any, data: DataOptions, cache_dir: Path) -> Corpus:
    """Opens the seed. The pool's column and encoding settings apply to it too, if it is the same kind of file."""
    alike = name_parts(Path(str(data.path)))[1] == name_parts(Path(path))[1]
    kept = ["language", "roles"]
    if alike:
        kept += ["format", "encoding", "header", "text_column", "unit", "only_lines"]
    options = DataOptions(path=path, per_domain="all", labels=False, **{name: getattr(data, name) for name in kept})
    return open_corpus(options, cache_dir)


def _sample(vectors: Vectors) -> np.ndarray:
    return vectors.take(sample_rows(vectors.rows, SAMPLE_ROWS))


TASK = Task(run, ("selected.jsonl", "selection.*"), TopicSettings, concerns=ON_TEXT, needs_corpus=True)
