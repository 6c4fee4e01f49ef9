"""Encodes the clauses of texts, for a model whose rows may have several topics."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from domainclust.encoders.base import Encoder, join
from domainclust.encoders.joined import parts_of
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.encoders.word2vec import Word2VecEncoder
from domainclust.pipeline.reduction import Reducer
from domainclust.pipeline.vectors import BLOCK_ROWS, TextShard
from domainclust.progress import progress
from domainclust.topics.guidance.clauses import Clauses, clauses_of
from domainclust.topics.guidance.pins import Texts

_MOST_REMEMBERED = 400_000  # Limit: further clauses are read from the cache each time.


def is_local(encoder: Encoder | None) -> bool:
    """Tells whether an encoder is one of ours that runs here, so that encoding more text sends and costs nothing."""
    parts = parts_of(encoder) if encoder else [None]
    return all(isinstance(part, TransformerEncoder | Word2VecEncoder) for part in parts)


class ClauseEncoder:
    """This gives the vectors of texts' clauses, and remembers them.

    Args:
        encoder: Gives the model's encoder when it is first needed. With None, every text stays whole.
        reducer: The model's.
        cache_dir: The cache of vectors.
        known: Clauses that were encoded earlier.
    """

    def __init__(
        self, encoder: Callable[[], Encoder | None], reducer: Reducer, cache_dir: Path, known: Clauses | None = None
    ) -> None:
        self._encoder, self._reducer, self._cache_dir = encoder, reducer, cache_dir
        self.known, self._with_one_clause = known or Clauses(), set[int]()

    def clauses(self, texts: Texts) -> Clauses:
        """Returns clauses among which are those of these texts. A text with just one needs no entry."""
        pieces_of = {}
        for row in np.flatnonzero(~np.isin(texts.hashes, self.known.hashes)).tolist():
            if (key := int(texts.hashes[row])) in self._with_one_clause:
                continue
            if len(pieces := clauses_of(texts.sentences[row])) > 1:
                pieces_of[key] = pieces
            elif len(self._with_one_clause) < _MOST_REMEMBERED:
                self._with_one_clause.add(key)
        if not pieces_of or not is_local(self._encoder()):
            return self.known
        hashes = np.array(list(pieces_of), np.uint64).repeat(list(map(len, pieces_of.values())))
        new = Clauses(hashes, self.reduced([piece for pieces in pieces_of.values() for piece in pieces]))
        if len(self.known) + len(new) > _MOST_REMEMBERED:
            return self.known.only(texts.hashes).joined(new)
        self.known = self.known.joined(new)
        return self.known

    def reduced(self, texts: list[str]) -> np.ndarray:
        """Returns the (texts, components) reduced vectors of whole texts."""
        encoder, starts = self._encoder(), range(0, len(texts), BLOCK_ROWS)
        assert encoder is not None
        shards = (TextShard(0, texts[start : start + BLOCK_ROWS], encoder, self._cache_dir) for start in starts)
        blocks = (self._reducer.reduced(join(shard.parts()).vectors, 0) for shard in shards)
        return np.concatenate(list(progress(blocks, "Encoding clauses", len(starts), "shard")))
