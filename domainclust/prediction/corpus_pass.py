"""One pass of a model over a corpus. Where the workers read the corpus, they also write the assignments."""

import hashlib
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.arithmetic.sampling import sample_rows
from domainclust.clustering.edits import DROPPED
from domainclust.corpus.blocks import Block
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.spread import SpreadCorpus
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.engines.base import Compute, Engine
from domainclust.errors import DomainclustError
from domainclust.pipeline.model import Model
from domainclust.pipeline.predictions import Predictions
from domainclust.pipeline.vectors import Shard, supplied_shards, warn_of_flags
from domainclust.prediction.predictor import ALWAYS, NEVER, BlockResult, Counts, Predictor
from domainclust.prediction.writing import (
    OutputSettings,
    columns_of,
    hand_over,
    join_parts,
    write_own_tables,
    write_part,
    write_rows,
)
from domainclust.progress import progress_over_rows
from domainclust.storage.atomic import atomic_file
from domainclust.storage.fingerprints import digest
from domainclust.storage.paths import open_binary
from domainclust.storage.spool import RowBlocks

_ROWS_FOR_THRESHOLD = 100_000  # Limit.


@dataclass(frozen=True)
class CorpusPredictions:
    corpus: Corpus
    counts: Counts
    kept: Predictions | None  # None if only the workers have seen them.
    files: list[Path] | None  # What the workers wrote.
    scores: RowBlocks  # Of the rows that they were asked for, if the full model assigned those.
    scored: np.ndarray  # Those rows' indices.

    @property
    def predictions(self) -> Predictions:
        assert self.kept is not None, "only the command lets the workers write"
        return self.kept

    def write(self, folder: Path, output: OutputSettings, model: Model) -> None:
        if self.files is None:
            write_rows(folder, output, self.corpus, model, columns_of(model, self.predictions))
            return
        if self.kept is not None:
            write_own_tables(folder, output, self.corpus, model, columns_of(model, self.kept))
        hand_over(self.files, folder)

    def notes(self, model: Model) -> list[str]:
        counts, total = self.counts, len(self.corpus)
        notes = [outliers_note(counts.outliers.total(), total)]
        if model.student:
            notes.append(f"The student assigned {counts.by_student}, and the full model {total - counts.by_student}.")
        if model.drops:
            notes.append(f"{counts.sizes[0, DROPPED]} belong to dropped clusters, and are marked as dropped.")
        return [*notes, f"Purity: {counts.purity:.1f}"] if counts.labelled else notes


def outliers_note(outliers: int, total: int) -> str:
    return f"{outliers} of {total} sentences fit no cluster well, and are marked as outliers."


def recheck_share(asked: float | None, model: Model, encoder: Encoder | None = None) -> float:
    """The share of rows that goes through the full model."""
    if isinstance(encoder, SuppliedVectors):
        return 1
    if model.student is None and asked not in (None, 1):
        raise DomainclustError("This model has no student. Leave out fast.recheck, or fit with experiment=fast.")
    usual = model.student.recheck if model.student else 1
    return usual if asked is None else asked


def predict_corpus(
    corpus: Corpus, model: Model, encoder: Encoder, share: float, compute: Compute, output: OutputSettings, **kept: Any
) -> CorpusPredictions:
    """``share`` is as from ``recheck_share``. ``kept`` are the predictor's ``known`` and what it is to keep."""
    engine, predictor = compute.engine, Predictor(model, encoder, compute.cache_dir, compute.block_rows, **kept)
    predictor = replace(predictor, least_margin=_least_margin(corpus, predictor, engine, share))
    parts = _Parts.of(predictor, compute, output.assignments) if isinstance(corpus, SpreadCorpus) else None
    keep_predictions = parts is None or output.split or output.export or output.trends
    shards = supplied_shards(corpus, encoder) if isinstance(encoder, SuppliedVectors) else repeat(None)
    run_all = engine.map_on_each_core if predictor.least_margin == NEVER else engine.map  # An encoder uses all cores.
    by_block = run_all(
        partial(_predict_block, predictor, parts, keep_predictions), zip(corpus.blocks, shards, strict=False)
    )
    counts, predictions, scores = Counts(), [predictor.predict([], 0).predictions], RowBlocks([])
    sizes = [block.sentences for block in corpus.blocks]
    done, scored = progress_over_rows(by_block, "Assigning", sizes), [np.zeros(0, np.int64)]
    for block, (own_counts, own_predictions, own_scores) in zip(corpus.blocks, done, strict=True):
        counts += own_counts
        if own_predictions is not None:
            predictions.append(own_predictions)
        if own_scores is not None:
            scores.append(own_scores)
            scored.append(predictor.scored[block.own(predictor.scored)])
    warn_of_flags(counts.truncated, counts.empty)
    files = parts.completed(corpus.blocks, engine) if parts else None
    joined = Predictions.joined(predictions) if keep_predictions else None
    return CorpusPredictions(corpus, counts, joined, files, scores, np.concatenate(scored))


def cluster_records(model: Model, predicted: CorpusPredictions | None = None) -> list[dict[str, Any]]:
    """The entries of clusters.json, as far as the model knows them. Without ``predicted``, no size is known."""
    records = []
    for number in model.numbers:
        size = predicted.counts.sizes[model.chosen_level, number] if predicted else None
        share = (size or 0) / max(len(predicted.corpus), 1) if predicted else float(model.weights[number])
        known: dict[str, Any] = {"cluster": number, "name": model.names[number], "size": size}
        known |= {"keywords": list(model.keywords[number]), "share": round(share, 6)}
        records.append(known | model.naming.of(model.chosen_level, number).record())
    return records


def _least_margin(corpus: Corpus, predictor: Predictor, engine: Engine, share: float) -> float:
    """The margin up to which that share of the rows lies. Past _ROWS_FOR_THRESHOLD, a sample decides it."""
    if share in (0, 1):
        return ALWAYS if share else NEVER
    indices = sample_rows(len(corpus), _ROWS_FOR_THRESHOLD)
    indices = np.setdiff1d(indices, predictor.known.indices) if predictor.known else indices
    if not (count := round(share * len(indices))):
        return NEVER
    margins = engine.map_on_each_core(partial(_margins, predictor.model, indices), corpus.blocks)
    return float(np.sort(np.concatenate(list(margins)))[count - 1])


def _margins(model: Model, indices: np.ndarray, block: Block) -> np.ndarray:
    texts = [row.sentence for row in block.take(indices)]
    return model.predict_by_student(texts)[1] if texts else np.zeros(0)


@dataclass(frozen=True)
class _Parts:
    """A part's name covers all that its content depends on, so one that is there is right."""

    folder: Path
    suffix: str
    key: str

    @classmethod
    def of(cls, predictor: Predictor, compute: Compute, suffix: str) -> "_Parts":
        assert compute.scratch is not None
        known = predictor.known and hashlib.sha256(predictor.known.indices.tobytes()).hexdigest()
        encoder = None if predictor.least_margin == NEVER else predictor.encoder.fingerprint()
        key = digest(predictor.model.digest(), encoder, predictor.least_margin, known)
        return cls(compute.scratch.finished, suffix, key)

    def path(self, block: Block, suffix: str | None = None) -> Path:
        return self.folder / f"{digest(self.key, block.checksum, block.start, block.id_shift)}.{suffix or self.suffix}"

    def recall(self, block: Block) -> BlockResult | None:
        if not self.path(block, "npz").exists():
            return None
        with open_binary(self.path(block, "npz")) as file, np.load(file) as stored:
            return BlockResult(Predictions(*(stored[name] for name in Predictions._fields)), stored["flags"])

    def remember(self, block: Block, result: BlockResult) -> None:
        with atomic_file(self.path(block, "npz"), "wb") as file:
            np.savez(file, flags=result.flags, **result.predictions._asdict())

    def completed(self, blocks: list[Block], engine: Engine) -> list[Path]:
        paths, joined = [self.path(block) for block in blocks], self.folder / "assignments.jsonl"
        if self.suffix == "parquet" or len(paths) == 1:
            return paths
        engine.call(partial(join_parts, paths, joined))
        return [joined]


def _predict_block(
    predictor: Predictor, parts: _Parts | None, keep_predictions: bool, item: tuple[Block, Shard | None]
) -> tuple[Counts, Predictions | None, np.ndarray | None]:
    block, shard = item
    rows = block.read()
    sentences = [row for row in rows if row.sentence]
    result = parts.recall(block) if parts else None
    if result is None:
        texts = [row.sentence for row in sentences]
        result = predictor.predict_shard(shard) if shard and texts else predictor.predict(texts, block.start)
        if parts:
            parts.remember(block, result)
    if parts and not parts.path(block).exists():
        write_part(parts.path(block), rows, columns_of(predictor.model, result.predictions))
    counts = Counts.of(result, [row.label for row in sentences])
    wanted = predictor.scored[block.own(predictor.scored)] - block.start
    scores = result.scores[wanted] if len(wanted) and result.scores is not None else None
    return counts, result.predictions if keep_predictions else None, scores
