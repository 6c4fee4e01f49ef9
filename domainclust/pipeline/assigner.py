"""From texts to verdicts: by the student where it is sure enough, and by the full model elsewhere."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from domainclust.encoders.base import Encoder
from domainclust.encoders.joined import join
from domainclust.pipeline.model import Model
from domainclust.pipeline.vectors import BLOCK_ROWS, Shard, TextShard
from domainclust.pipeline.verdicts import Verdicts

NEVER, ALWAYS = -np.inf, np.inf


class Known(NamedTuple):
    """The full model's verdicts on a sample, which need not be worked out again."""

    places: np.ndarray
    verdicts: Verdicts


class Judged(NamedTuple):
    verdicts: Verdicts
    flags: np.ndarray  # Of the texts that were encoded.
    scores: np.ndarray | None = None


@dataclass(frozen=True)
class Assigner:
    model: Model
    encoder: Encoder
    cache_dir: Path | None
    least_margin: float = ALWAYS  # A row on which the student has no more than this goes through the full model.
    known: Known | None = None
    keep_posterior: bool = False
    shard_rows: int = BLOCK_ROWS

    def judge(self, texts: list[str], start: int) -> Judged:
        """``start`` is the first text's place in the corpus."""
        if not texts:
            return Judged(self.model.no_verdicts(self.keep_posterior), np.zeros(0, np.uint8))
        if self.least_margin == ALWAYS and self.known is None:
            return self._by_full_model(texts, start)
        verdicts, margins = self.model.student_verdicts(texts, self.keep_posterior)
        is_doubted = margins <= self.least_margin
        if self.known:
            own = slice(*np.searchsorted(self.known.places, [start, start + len(texts)]))
            verdicts.put(self.known.places[own] - start, Verdicts(*(column[own] for column in self.known.verdicts)))
            is_doubted[self.known.places[own] - start] = False
        if not len(doubted := np.flatnonzero(is_doubted)):
            return Judged(verdicts, np.zeros(0, np.uint8))
        rechecked = self._by_full_model([texts[row] for row in doubted], start)
        verdicts.put(doubted, rechecked.verdicts)
        return Judged(verdicts, rechecked.flags)

    def judge_shard(self, shard: Shard) -> Judged:
        encoded = join(shard.parts())
        scores = self.model.scores(encoded.vectors, shard.start)
        return Judged(self.model.verdicts(scores, self.keep_posterior), encoded.flags, scores)

    def _by_full_model(self, texts: list[str], start: int) -> Judged:
        firsts = range(0, len(texts), self.shard_rows)
        shards = (TextShard(start + n, texts[n : n + self.shard_rows], self.encoder, self.cache_dir) for n in firsts)
        verdicts, flags, scores = zip(*map(self.judge_shard, shards), strict=True)
        return Judged(Verdicts.joined(verdicts), np.concatenate(flags), np.concatenate(scores))
