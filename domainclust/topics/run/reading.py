"""The rows that were read become the texts to encode here: they are cleaned, and then split into sentences."""

import logging
import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from domainclust.arithmetic.sampling import sample_rows
from domainclust.corpus.blocks import Block, StoredRow
from domainclust.corpus.corpus import Corpus, other_cells_in
from domainclust.corpus.options import DataOptions
from domainclust.corpus.sentences import SentenceCorpus
from domainclust.corpus.spread import SpreadCorpus
from domainclust.corpus.tables.columns import SAMPLE_ROWS, prose_within
from domainclust.encoders.base import Encoder
from domainclust.engines.base import Engine
from domainclust.engines.local import LocalEngine
from domainclust.errors import DomainclustError
from domainclust.rendering.table import one_line
from domainclust.topics.cleaning.cleaner import Cleaner
from domainclust.topics.cleaning.learning import cleaner_for
from domainclust.topics.description.sample import stock_phrases
from domainclust.topics.guidance.pins import Texts
from domainclust.topics.guidance.questions import NO_QUESTION
from domainclust.topics.model.model import Model
from domainclust.topics.model.prediction.corpus_pass import recheck_share
from domainclust.topics.model.text_reading import TextReading
from domainclust.topics.run.breakdown import Breakdown
from domainclust.topics.settings.settings import TopicSettings

logger = logging.getLogger(__name__)
_ROWS_FOR_PHRASES = 20_000  # Limit.


def prepared(corpus: Corpus, cleaner: Cleaner | None, options: DataOptions) -> Corpus:
    """Cleans a corpus if there is a cleaner, and splits it into sentences if data.unit asks for that."""
    cleaned = corpus.cleaned(cleaner) if cleaner and options.source != "none" else corpus
    if options.unit != "sentence" or options.source == "none":
        return cleaned
    sentences = SentenceCorpus(cleaned, options.language)
    logger.info("Split %s rows into %s sentences.", f"{len(corpus):,}", f"{len(sentences):,}")
    return sentences


def prepared_afresh(
    corpus: Corpus, options: DataOptions, engine: Engine | None = None
) -> tuple[Corpus, Cleaner | None]:
    """Prepares a corpus with a cleaner that is learned from it, and returns both.

    Args:
        corpus: The rows as they were read.
        options: They say whether to clean, and whether to split. Without data.clean, the cleaner is None.
        engine: Where the cleaner is learned. None is this process.
    """
    cleaner = None
    if options.clean and options.source != "none" and len(corpus):
        cleaner = cleaner_for(corpus, engine or LocalEngine())
    return prepared(corpus, cleaner, options), cleaner


def prepared_for(model: Model, corpus: Corpus, settings: TopicSettings) -> Corpus:
    """Prepares a corpus as the model's own text was. A model from task=gather saw none, so there each site decides."""
    _require_own_cleaning(model, settings)
    if model.sites_encoder and settings.asks_to_clean is not None:
        return prepared_afresh(corpus, settings.source.options)[0]
    return prepared(corpus, model.cleaner, settings.source.options)


class NewText(NamedTuple):
    """This is a corpus that was read for a saved model, and is not yet prepared."""

    settings: TopicSettings  # With the text's column as it was found.
    encoder: Encoder
    corpus: Corpus


def read_for(model: Model, settings: TopicSettings, spreads: bool | None = None) -> NewText:
    """Reads a corpus for a saved model, by settings that ``remembering`` has completed.

    A table that lacks the model's column is read only if it has just one column of text.

    Args:
        model: The saved model.
        settings: They name the corpus.
        spreads: Whether the workers read it themselves, if they can. With None, they do so for a student.
    """
    _require_own_cleaning(model, settings)

    def read(settings: TopicSettings) -> NewText:
        encoder = settings.encoder_for(model)
        by_student = recheck_share(settings.fast.recheck, model, encoder) < 1
        workers_read = by_student if spreads is None else spreads
        if workers_read:
            return NewText(settings, encoder, settings.spread_corpus(encoder, by_student))
        return NewText(settings, encoder, settings.read_corpus(encoder))

    try:
        return read(settings)
    except DomainclustError as error:
        if "data.text_column" not in settings.remembered or "data.text_column" not in str(error):
            raise
        fitted = f"The model read its text from {_in_words(settings.source.options.text_column)}"
        with suppress(DomainclustError):
            other = read(settings.changed({"data.text_column": None}))
            if columns := _only_text_columns(other.corpus):
                logger.warning("%s, which is not here. The only text is in %s, so that is read.", fitted, columns)
                return other
        raise DomainclustError(f"{fitted}. {error}") from None


def with_reading(model: Model, corpus: Corpus, settings: TopicSettings) -> Model:
    """Returns the model of a new run on this corpus, which reads later text as that run has."""
    if not settings.source.has_text:
        return model
    return replace(model, reading=TextReading.of(corpus, settings.source.options))


def _require_own_cleaning(model: Model, settings: TopicSettings) -> None:
    cleans = model.cleaner is not None
    if settings.asks_to_clean not in (None, cleans) and settings.source.has_text and not model.sites_encoder:
        raise DomainclustError(
            f"The model was fitted with data.clean={str(cleans).lower()}, and treats new text as it did its own. "
            "Leave out data.clean, or fit again with it."
        )


def _only_text_columns(corpus: Corpus) -> str:
    """Names the columns that were read, or returns an empty string if another one holds prose as well."""
    for part in corpus.parts:
        cells = [other_cells_in(part, row) for row in islice(part.reader.rows(), SAMPLE_ROWS)]
        prose = {(name, str(cell)) for row in cells for name, cell in row.items() if prose_within(cell)}
        if max(Counter(name for name, _ in prose).values(), default=0) > len(cells) / 2:
            return ""
    return _in_words(tuple(dict.fromkeys(name for reading in corpus.readings for name in reading.text_columns)))


def _in_words(columns: object) -> str:
    return " and ".join(map(repr, columns if isinstance(columns, tuple) else [columns]))


def warn_of_stock_phrases(corpus: Corpus, engine: Engine) -> None:
    """Warns of texts that many rows have word for word, which the user may want to set aside."""
    take = partial(_sample_of, _ROWS_FOR_PHRASES / max(len(corpus), 1))
    if isinstance(corpus, SpreadCorpus):
        phrases = engine.gather(take, corpus.blocks, _stock_phrases_in)
    else:  # The rows are at hand, so starting workers would not pay.
        phrases = _stock_phrases_in(list(map(take, corpus.blocks)))
    if phrases:
        listed = "; ".join(f"{one_line(text, 60)!r} ({share:.0%})" for text, share in phrases)
        logger.warning(
            "Many rows have the same text: %s. If one says nothing, set it aside with task=edit run=DIR "
            'edit.aside="THE TEXT", or with set_aside() in Python.',
            listed,
        )


def _sample_of(share: float, block: Block) -> list[StoredRow]:
    return block.take(block.start + sample_rows(block.sentences, math.ceil(share * block.sentences)))


def _stock_phrases_in(by_block: list[list[StoredRow]]) -> list[tuple[str, float]]:
    return stock_phrases([row.text for rows in by_block for row in rows])


def warn_of_reworded_questions(model: Model, breakdown: Breakdown) -> None:
    """Warns if new text lacks a question under which the user has placed replies, and has an unknown one instead."""
    known = set(model.guidance.pins.questions.tolist()) - {NO_QUESTION}
    names = breakdown.questions.names if breakdown.questions else []
    codes = Texts.without_ids(names, names).question_codes.tolist()
    if known - set(codes) and (new := [name for name, code in zip(names, codes, strict=True) if code not in known]):
        logger.warning(
            "The question %r is new to the model, so replies that you answered or set aside under another wording "
            "are guessed afresh. If it is the same question, word it as it was.",
            one_line(new[0], 80),
        )
