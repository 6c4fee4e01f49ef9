"""One pass of a model over a corpus. Where the workers read the corpus, they also write the assignments."""

import hashlib
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from pathlib import Path

import numpy as np

from domainclust.arithmetic.sampling import sample_rows
from domainclust.clustering.edits import DROPPED
from domainclust.corpus.blocks import Block
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.spread import SpreadCorpus
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.engines.base import Engine
from domainclust.errors import DomainclustError
from domainclust.pipeline.assigner import ALWAYS, NEVER, Assigner, Judged, Known
from domainclust.pipeline.model import Model
from domainclust.pipeline.tally import Tally
from domainclust.pipeline.vectors import Shard, supplied_shards, warn_of_flags
from domainclust.pipeline.verdicts import Verdicts
from domainclust.progress import progress
from domainclust.storage.assignment_files import hand_over, join_parts, write_part
from domainclust.storage.atomic import atomic_file
from domainclust.storage.fingerprints import digest
from domainclust.storage.places import open_binary
from domainclust.storage.spool import RowBlocks
from domainclust.tasks.assignments import columns_of, write_own_tables, write_rows
from domainclust.tasks.job import Job

_ROWS_FOR_THRESHOLD = 100_000


@dataclass(frozen=True)
class Assigned:
    corpus: Corpus
    tally: Tally
    kept: Verdicts | None  # None if only the workers have seen them.
    files: list[Path] | None  # What the workers wrote.
    scores: RowBlocks  # Empty unless they were asked for.

    @property
    def verdicts(self) -> Verdicts:
        assert self.kept is not None, "only the command lets the workers write"
        return self.kept

    def write(self, folder: Path, job: Job, model: Model) -> None:
        if self.files is None:
            write_rows(folder, job, self.corpus, model, columns_of(model, self.verdicts))
            return
        if self.kept is not None:
            write_own_tables(folder, job, self.corpus, model, columns_of(model, self.kept))
        hand_over(self.files, folder)

    def notes(self, model: Model) -> list[str]:
        tally, count = self.tally, len(self.corpus)
        notes = [f"{tally.outliers.total()} of {count} sentences fit no cluster well, and are marked as outliers."]
        if model.student:
            notes.append(f"The student assigned {tally.by_student}, and the full model {count - tally.by_student}.")
        if model.drops:
            notes.append(f"{tally.sizes[0, DROPPED]} belong to dropped clusters, and are marked as dropped.")
        return [*notes, f"Purity: {tally.purity:.1f}"] if tally.labelled else notes


def recheck_share(job: Job, model: Model, encoder: Encoder | None = None) -> float:
    """The share of rows that goes through the full model."""
    asked = job.fast.recheck
    if isinstance(encoder, SuppliedVectors):
        return 1
    if model.student is None and asked not in (None, 1):
        raise DomainclustError("This model has no student. Leave out fast.recheck, or fit with experiment=fast.")
    usual = model.student.recheck if model.student else 1
    return usual if asked is None else asked


def assign_corpus(
    job: Job,
    corpus: Corpus,
    model: Model,
    encoder: Encoder,
    engine: Engine,
    share: float,
    known: Known | None = None,
    keep_posterior: bool = False,
    keep_scores: bool = False,
) -> Assigned:
    least_margin = _least_margin(corpus, model, engine, share, known)
    assigner = Assigner(model, encoder, job.cache_dir, least_margin, known, keep_posterior, job.config["block_rows"])
    parts = _Parts.of(job, assigner) if isinstance(corpus, SpreadCorpus) else None
    keep_verdicts = parts is None or job.config["split"] or job.config["export"]
    shards = supplied_shards(corpus, encoder) if isinstance(encoder, SuppliedVectors) else repeat(None)
    run_all = engine.map_on_each_core if least_margin == NEVER else engine.map  # An encoder uses all cores by itself.
    work = partial(_assign_block, assigner, parts, keep_verdicts, keep_scores)
    tally, verdicts, scores = Tally(), [model.no_verdicts(keep_posterior)], RowBlocks([])
    for own_tally, own_verdicts, own_scores in progress(
        run_all(work, zip(corpus.blocks, shards, strict=False)), "Assigning", len(corpus.blocks), "block"
    ):
        tally += own_tally
        if own_verdicts is not None:
            verdicts.append(own_verdicts)
        if own_scores is not None:
            scores.append(own_scores)
    warn_of_flags(tally.truncated, tally.empty)
    files = parts.completed(corpus.blocks, engine) if parts else None
    return Assigned(corpus, tally, Verdicts.joined(verdicts) if keep_verdicts else None, files, scores)


def _least_margin(corpus: Corpus, model: Model, engine: Engine, share: float, known: Known | None) -> float:
    """The margin up to which that share of the rows lies. Past _ROWS_FOR_THRESHOLD, a sample decides it."""
    if share in (0, 1):
        return ALWAYS if share else NEVER
    places = sample_rows(len(corpus), _ROWS_FOR_THRESHOLD)
    places = np.setdiff1d(places, known.places) if known else places
    if not (count := round(share * len(places))):
        return NEVER
    margins = engine.map_on_each_core(partial(_margins, model, places), corpus.blocks)
    return float(np.sort(np.concatenate(list(margins)))[count - 1])


def _margins(model: Model, places: np.ndarray, block: Block) -> np.ndarray:
    texts = [row[1].strip() for row in block.take(places)]
    return model.student_verdicts(texts)[1] if texts else np.zeros(0)


@dataclass(frozen=True)
class _Parts:
    """A part's name covers all that its content depends on, so one that is there is right."""

    folder: Path
    suffix: str
    key: str

    @classmethod
    def of(cls, job: Job, assigner: Assigner) -> "_Parts":
        assert job.scratch is not None
        known = assigner.known and hashlib.sha256(assigner.known.places.tobytes()).hexdigest()
        encoder = None if assigner.least_margin == NEVER else assigner.encoder.fingerprint()
        key = digest(assigner.model.digest(), encoder, assigner.least_margin, known)
        return cls(job.scratch.finished, job.config["assignments"], key)

    def path(self, block: Block, suffix: str | None = None) -> Path:
        return self.folder / f"{digest(self.key, block.checksum, block.start, block.id_shift)}.{suffix or self.suffix}"

    def recall(self, block: Block) -> Judged | None:
        if not self.path(block, "npz").exists():
            return None
        with open_binary(self.path(block, "npz")) as file, np.load(file) as stored:
            return Judged(Verdicts(*(stored[name] for name in Verdicts._fields)), stored["flags"])

    def remember(self, block: Block, judged: Judged) -> None:
        with atomic_file(self.path(block, "npz"), "wb") as file:
            np.savez(file, flags=judged.flags, **judged.verdicts._asdict())

    def completed(self, blocks: list[Block], engine: Engine) -> list[Path]:
        paths, joined = [self.path(block) for block in blocks], self.folder / "assignments.jsonl"
        if self.suffix == "parquet" or len(paths) == 1:
            return paths
        engine.call(partial(join_parts, paths, joined))
        return [joined]


def _assign_block(
    assigner: Assigner, parts: _Parts | None, keep_verdicts: bool, keep_scores: bool, item: tuple[Block, Shard | None]
) -> tuple[Tally, Verdicts | None, np.ndarray | None]:
    block, shard = item
    rows = block.read()
    sentences = [row for row in rows if row[1].strip()]
    judged = parts.recall(block) if parts else None
    if judged is None:
        texts = [row[1].strip() for row in sentences]
        judged = assigner.judge_shard(shard) if shard and texts else assigner.judge(texts, block.start)
        if parts:
            parts.remember(block, judged)
    if parts and not parts.path(block).exists():
        write_part(parts.path(block), rows, columns_of(assigner.model, judged.verdicts))
    tally = Tally.of(judged, [row[2] for row in sentences])
    return tally, judged.verdicts if keep_verdicts else None, judged.scores if keep_scores else None
