"""A model makes one pass over a corpus here. Where the workers read the corpus, they also write the assignments."""

import hashlib
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat
from pathlib import Path

import numpy as np

from domainclust.arithmetic.sampling import sample_rows
from domainclust.corpus.blocks import Block
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.spread import SpreadCorpus
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.engines.base import Compute, Engine
from domainclust.errors import DomainclustError
from domainclust.pipeline.vectors import Shard, supplied_shards, warn_of_flags
from domainclust.progress import progress_over_rows
from domainclust.storage.atomic import atomic_file
from domainclust.storage.fingerprints import digest
from domainclust.storage.paths import open_binary
from domainclust.storage.spool import RowBlocks
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.pins import Texts
from domainclust.topics.model.assignment import Predictions, assigned_by_student
from domainclust.topics.model.model import Model, digest_of
from domainclust.topics.model.prediction.own_tables import write_own_tables
from domainclust.topics.model.prediction.predictor import ALWAYS, NEVER, BlockResult, Counts, KnownRows, Predictor
from domainclust.topics.model.prediction.row_files import (
    OutputSettings,
    columns_of,
    hand_over,
    join_parts,
    write_part,
    write_rows,
)
from domainclust.topics.statistics.shares import TopicCounts

_NO_ROWS = np.zeros(0, np.int64)
_ROWS_FOR_THRESHOLD = 100_000  # Limit.


@dataclass(frozen=True)
class CorpusPredictions:
    """This is the result of a pass: its counts, and each row's prediction in memory or in files."""

    corpus: Corpus
    counts: Counts
    kept: Predictions | None  # None if only the workers have seen them.
    files: list[Path] | None  # What the workers wrote.
    reduced: RowBlocks  # The vectors of the rows that were wanted, if the full model assigned those.
    reduced_indices: np.ndarray

    @property
    def predictions(self) -> Predictions:
        """Gives each row's prediction, which the pass must have kept."""
        assert self.kept is not None, "only the command lets the workers write"
        return self.kept

    @property
    def sizes(self) -> Counter[tuple[int, int]]:
        """Gives the rows of each cluster, by level and number."""
        return self.counts.sizes

    def write(self, folder: Path, output: OutputSettings, model: Model) -> None:
        """Writes the assignments, or moves in those that the workers wrote, and any split files and export."""
        if self.files is None:
            write_rows(folder, output, self.corpus, model, columns_of(model, self.predictions))
            return
        if self.kept is not None:
            write_own_tables(folder, self.corpus, model, columns_of(model, self.kept), output.split, output.export)
        hand_over(self.files, folder)

    def topic_counts(self, model: Model) -> TopicCounts:
        """Returns the rows that have each topic, and those that are kept and dropped."""
        dropped = self.counts.sizes[model.chosen_level, DROPPED]
        rows = [self.counts.by_topic[number] for number in range(len(model.weights))]
        return TopicCounts(rows, len(self.corpus) - dropped, dropped)

    def notes(self, model: Model) -> list[str]:
        """Returns the lines for the terminal on outliers, the student, dropped rows and purity."""
        counts, total = self.counts, len(self.corpus)
        notes = [outliers_note(counts.outliers.total(), total)] if counts.outliers.total() else []
        if model.student:
            notes.append(
                f"The student assigned {counts.by_student:,} rows, and the encoder {total - counts.by_student:,}."
            )
        if dropped := counts.sizes[0, DROPPED]:
            notes.append(f"{dropped:,} rows are dropped or set aside.")
        return [*notes, purity_note(counts.purity)] if counts.labelled else notes


def purity_note(purity: float) -> str:
    """Words a purity, which is given in percent."""
    return f"Against your labels, purity is {purity:.1f}%: that share of the rows have their topic's commonest label."


def outliers_note(outliers: int, total: int) -> str:
    """Says how many of the rows are outliers."""
    return f"{outliers:,} of {total:,} rows fit no topic well, and are marked as outliers."


def recheck_share(asked: float | None, model: Model, encoder: Encoder | None = None) -> float:
    """Returns the share of the rows that goes through the full model, and not only through its student.

    Args:
        asked: The value of fast.recheck. None takes the student's own.
        model: The model. Without a student, the share is 1.
        encoder: The encoder, if it is known. With supplied vectors, the share is 1.
    """
    if isinstance(encoder, SuppliedVectors):
        return 1
    if model.student is None and asked not in (None, 1):
        raise DomainclustError("This model has no student. Leave out fast.recheck, or fit with experiment=fast.")
    usual = model.student.recheck if model.student else 1
    return usual if asked is None else asked


def predict_corpus(
    corpus: Corpus,
    model: Model,
    encoder: Encoder,
    share: float,
    compute: Compute,
    output: OutputSettings,
    *,
    known: KnownRows | None = None,
    keep_posterior: bool = False,
    wanted: np.ndarray = _NO_ROWS,
    keep_all_vectors: bool = False,
) -> CorpusPredictions:
    """Assigns every row of a corpus, block by block.

    Args:
        corpus: Cleaned as the model cleans.
        model: The model to assign by.
        encoder: The model's own.
        share: Of the rows, those that go through the full model. The student assigns the others.
        compute: Where the work runs.
        output: Tells whether each row's prediction must be kept, or only their counts.
        known: Rows that the full model has assigned already.
        keep_posterior: Whether to keep each row's probability for every cluster.
        wanted: The indices of the rows whose reduced vectors are kept, if they are encoded.
        keep_all_vectors: Whether to keep those of every row that is encoded.
    """
    engine, cache_dir, shard_rows = compute.engine, compute.cache_dir, compute.block_rows
    predictor = Predictor(model, encoder, cache_dir, shard_rows, known, keep_posterior, wanted, keep_all_vectors)
    predictor = replace(predictor, least_margin=_least_margin(corpus, predictor, engine, share))
    parts = _BlockFiles.of(predictor, compute, output.assignments) if isinstance(corpus, SpreadCorpus) else None
    is_scored = bool(corpus.label_names)
    needs_each_row = output.needs_each_row or (model.has_themes and model.guidance.several)
    keep_predictions = parts is None or is_scored or output.split or output.export or needs_each_row
    shards = supplied_shards(corpus, encoder) if isinstance(encoder, SuppliedVectors) else repeat(None)
    run_all = engine.map_on_each_core if predictor.least_margin == NEVER else engine.map  # An encoder uses all cores.
    by_block = run_all(
        partial(_predict_block, predictor, parts, keep_predictions), zip(corpus.blocks, shards, strict=False)
    )
    counts, predictions = Counts(), [Predictions.of_no_rows(model, predictor.keep_posterior)]
    reduced, reduced_indices = RowBlocks([]), [np.zeros(0, np.int64)]
    done = progress_over_rows(by_block, "Assigning", [block.sentences for block in corpus.blocks])
    for block_counts, block_predictions, block_indices, block_reduced in done:
        counts += block_counts
        if block_predictions is not None:
            predictions.append(block_predictions)
        if len(block_indices):
            reduced.append(block_reduced)
            reduced_indices.append(block_indices)
    warn_of_flags(counts.truncated, counts.empty)
    files = parts.completed(corpus.blocks, engine) if parts else None
    joined = Predictions.joined(predictions) if keep_predictions else None
    return CorpusPredictions(corpus, counts, joined, files, reduced, np.concatenate(reduced_indices))


def _least_margin(corpus: Corpus, predictor: Predictor, engine: Engine, share: float) -> float:
    """Returns the margin up to which that share of the rows lies. Past _ROWS_FOR_THRESHOLD, a sample decides."""
    if share in (0, 1):
        return ALWAYS if share else NEVER
    indices = sample_rows(len(corpus), _ROWS_FOR_THRESHOLD)
    indices = np.setdiff1d(indices, predictor.known.indices) if predictor.known else indices
    if not (count := round(share * len(indices))):
        return NEVER
    margins = engine.map_on_each_core(partial(_margins, predictor.model, indices), corpus.blocks)
    return float(np.sort(np.concatenate(list(margins)))[count - 1])


def _margins(model: Model, indices: np.ndarray, block: Block) -> np.ndarray:
    texts = Texts.of(block.take(indices))
    return assigned_by_student(model, texts)[1] if texts else np.zeros(0)


@dataclass(frozen=True)
class _BlockFiles:
    """This keeps each block's results in files, so that an interrupted pass resumes.

    A file's name covers all that its content depends on, so one that is there is right.
    """

    folder: Path
    suffix: str
    key: str

    @classmethod
    def of(cls, predictor: Predictor, compute: Compute, suffix: str) -> "_BlockFiles":
        """Names the files after all that the predictor's results depend on."""
        assert compute.scratch is not None
        rows: list[np.ndarray | None] = [predictor.wanted]
        if known := predictor.known:
            rows += [known.indices, known.rechecked.indices if known.rechecked else None]
        checksums = [None if indices is None else hashlib.sha256(indices.tobytes()).hexdigest() for indices in rows]
        encoder = None if predictor.least_margin == NEVER else predictor.encoder.fingerprint()
        model = digest_of(predictor.model)
        key = digest(Predictions._fields, model, encoder, predictor.least_margin, predictor.keep_all_vectors, checksums)
        return cls(compute.scratch.finished, suffix, key)

    def path(self, block: Block, suffix: str | None = None) -> Path:
        """Returns the path of a block's assignments, or of its file with another suffix."""
        return self.folder / f"{digest(self.key, block.checksum, block.start, block.id_shift)}.{suffix or self.suffix}"

    def recall(self, block: Block) -> BlockResult | None:
        """Reads a block's result, or returns None if it has not been saved."""
        if not self.path(block, "npz").exists():
            return None
        with open_binary(self.path(block, "npz")) as file, np.load(file) as stored:
            predictions = Predictions(*(stored[name] for name in Predictions._fields))
            return BlockResult(predictions, stored["encoded"], stored["flags"], stored["reduced"])

    def remember(self, block: Block, result: BlockResult) -> None:
        """Saves a block's result."""
        with atomic_file(self.path(block, "npz"), "wb") as file:
            np.savez(
                file, encoded=result.encoded, flags=result.flags, reduced=result.reduced, **result.predictions._asdict()
            )

    def completed(self, blocks: list[Block], engine: Engine) -> list[Path]:
        """Returns the files of assignments: the Parquet parts, or the JSON lines joined into one."""
        paths, joined = [self.path(block) for block in blocks], self.folder / "assignments.jsonl"
        if self.suffix == "parquet" or len(paths) == 1:
            return paths
        engine.call(partial(join_parts, paths, joined))
        return [joined]


def _predict_block(
    predictor: Predictor, parts: _BlockFiles | None, keep_predictions: bool, item: tuple[Block, Shard | None]
) -> tuple[Counts, Predictions | None, np.ndarray, np.ndarray]:
    """Assigns one block, unless its result was saved, and writes its assignments if the workers do that.

    Returns:
        Its counts, its predictions if they are kept, and the indices and reduced vectors of the wanted rows that were
        encoded.
    """
    block, shard = item
    rows = block.read()
    sentences = [row for row in rows if row.sentence]
    result = parts.recall(block) if parts else None
    if result is None:
        texts = Texts.of(sentences)
        result = predictor.predict_shard(shard, texts) if shard and texts else predictor.predict(texts, block.start)
        if not predictor.keep_all_vectors:
            is_wanted = np.isin(block.start + result.encoded, predictor.wanted)
            result = result._replace(encoded=result.encoded[is_wanted], reduced=result.reduced[is_wanted])
        if parts:
            parts.remember(block, result)
    if parts and not parts.path(block).exists():
        write_part(parts.path(block), rows, columns_of(predictor.model, result.predictions))
    counts = Counts.of(result, [row.label for row in sentences])
    return counts, result.predictions if keep_predictions else None, block.start + result.encoded, result.reduced
