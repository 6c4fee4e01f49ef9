"""Learns a cleaner from a sample of a corpus, and says what it leaves out."""

import logging
from collections import Counter
from functools import partial
from itertools import chain

import numpy as np

from domainclust.arithmetic.sampling import in_steady_order
from domainclust.corpus.blocks import Block
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.markup import without_markup
from domainclust.corpus.spread import SpreadCorpus
from domainclust.engines.base import Engine
from domainclust.topics.cleaning.boilerplate import learn_cleaner, rows_with_links
from domainclust.topics.cleaning.cleaner import Cleaner
from domainclust.topics.cleaning.segments import LINE_HEADER

logger = logging.getLogger(__name__)
_SAMPLE_ROWS = 4000  # Limit, as are the next two. Of a long text, the two ends are read.
_CHARACTERS_IN_ALL = 1_500_000
_CHARACTERS_OF_END = 2500
_PIECES_SHOWN = 6
_LONGEST_SHOWN = 70


def cleaner_for(corpus: Corpus, engine: Engine) -> Cleaner:
    """Learns a cleaner from a sample of the corpus, and warns of what it leaves out.

    If the workers read the corpus, the sample stays with them.
    """
    take = partial(_sentences_at, corpus.sample(_SAMPLE_ROWS))
    if isinstance(corpus, SpreadCorpus):
        cleaner, rows, lines = engine.gather(take, corpus.blocks, _learn)
    else:
        cleaner, rows, lines = _learn(list(map(take, corpus.blocks)))
    if lines:
        of = f"{rows:,} rows" if rows == len(corpus) else f"a sample of {rows:,} rows"
        logger.warning(
            "%s", "\n  ".join([f"Left out of the texts before encoding, in {of} (data.clean=false keeps it):", *lines])
        )
    return cleaner


def _sentences_at(indices: np.ndarray, block: Block) -> list[str]:
    return [_ends(row.sentence) for row in block.take(indices)]


def _learn(by_block: list[list[str]]) -> tuple[Cleaner, int, list[str]]:
    """Returns a cleaner, the number of texts that it was learned from, and lines on what it leaves out."""
    texts = in_steady_order(list(chain.from_iterable(by_block)))
    most = max(1, len(texts) * _CHARACTERS_IN_ALL // sum(map(len, texts)))
    texts = texts[:most]
    cleaner = learn_cleaner(texts)
    return cleaner, len(texts), _left_out(cleaner, texts)


def _ends(text: str) -> str:
    """Returns a short text whole, and of a long one its two ends, where boilerplate stands."""
    if len(text) <= 2 * _CHARACTERS_OF_END or len(plain := without_markup(text)) <= 2 * _CHARACTERS_OF_END:
        return text
    return f"{plain[:_CHARACTERS_OF_END]}\n{plain[-_CHARACTERS_OF_END:]}"


def _left_out(cleaner: Cleaner, texts: list[str]) -> list[str]:
    """Returns lines for the user on what the cleaner leaves out, each with its count of texts."""
    parted = (cleaner.parted(cleaner.unwrapped(text)) for text in texts if cleaner.has_pieces)
    pieces = Counter(piece for own, found in parted if own for piece in dict.fromkeys(found))
    counts = {"markup": sum(without_markup(text) != text for text in texts)}
    if cleaner.has_line_headers:
        counts["the time and the speaker"] = sum(bool(LINE_HEADER.match(text)) for text in texts)
    if cleaner.drops_links:
        counts["links and @names"] = rows_with_links(texts)
    by_weight = sorted(pieces, key=lambda piece: -pieces[piece] * len(piece))
    for piece in by_weight[:_PIECES_SHOWN]:
        shown = piece if len(piece) <= _LONGEST_SHOWN else piece[:_LONGEST_SHOWN] + "…"
        counts[repr(shown)] = pieces[piece]
    lines = [f"in {count:,}: {what}" for what, count in counts.items() if count]
    if len(pieces) > _PIECES_SHOWN:
        lines.append(f"and {len(pieces) - _PIECES_SHOWN} more pieces")
    return lines
