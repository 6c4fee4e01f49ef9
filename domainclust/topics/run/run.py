"""A run holds what is worked out once from a corpus, and does not depend on any decision."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np

from domainclust.arithmetic.neighbours import SAME_ROW, Neighbours
from domainclust.arithmetic.sampling import DistinctRows, sample_rows, take_rows, within_block
from domainclust.corpus.blocks import Block, StoredRow
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import corpus_languages
from domainclust.corpus.words import phrase_key
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.errors import DomainclustError
from domainclust.pipeline.vectors import Vectors
from domainclust.storage.spool import RowBlocks
from domainclust.topics.description.layout import RowGraph, places_on_map, rows_on_map
from domainclust.topics.description.sample import SAMPLE_ROWS, TextSample, stock_phrases
from domainclust.topics.guidance.pins import ASIDE, NO_ID, Pins, Texts
from domainclust.topics.guidance.questions import NO_QUESTION
from domainclust.topics.model.assignment import Predictions, Rows, assigned_by_student
from domainclust.topics.model.clause_encoder import ClauseEncoder, is_local
from domainclust.topics.model.model import Model
from domainclust.topics.model.prediction.corpus_pass import CorpusPredictions, predict_corpus, recheck_share
from domainclust.topics.model.prediction.predictor import KnownRows, Predictor, Rechecked
from domainclust.topics.model.reference import Reference
from domainclust.topics.run.breakdown import Breakdown
from domainclust.topics.run.sampling import COUNTED_ROWS, CountSample, EstimatedCounts, SampledCorpus, Sampling
from domainclust.topics.settings.settings import TopicSettings
from domainclust.topics.statistics.shares import TopicCounts

logger = logging.getLogger(__name__)
_MOST_IN_MEMORY = 100_000  # Limit: a larger run reads its rows again for each decision.
_MOST_RECHECKED = 50_000  # Limit: with more, each pass chooses afresh which rows to recheck, and encodes them.


Value = TypeVar("Value")


class NamedRow(NamedTuple):
    """This is a row that a decision names, with its reduced vector."""

    stored: StoredRow
    reduced: np.ndarray


class cached(Generic[Value]):
    """This is a property that is worked out on first use, and kept in its owner's ``cache`` under its own name."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, owner: Any, kind: type | None = None) -> Value:
        name = self._compute.__name__
        if name not in owner.cache:
            owner.cache.setdefault(name, self._compute(owner))  # If two threads get here, the first one counts.
        return cast(Value, owner.cache[name])


@dataclass(frozen=True, eq=False)
class Run:
    """A run is the rows and their reduced vectors, with the model as it was before any decision on these rows.

    Blank rows are left out of every array. A copy made by ``replace`` shares the cache. So it may have other columns,
    outputs or source, and a model with other names, history or student, but no other rows, fit or keyword settings.
    """

    settings: TopicSettings
    model: Model
    corpus: Corpus
    reduced: DistinctRows
    title: str
    has_text: bool  # False for vectors alone.
    is_learned: bool = False  # Whether the model was fitted or updated on these rows.
    has_own_index: bool = False  # Whether the rows came from pandas, with an index other than their positions.
    sampling: Sampling | None = None  # Set if the rows are a sample, and a student assigns the rest.
    breakdown: Breakdown = Breakdown()  # Of the whole corpus.
    earlier: TopicCounts | None = None  # After an update: each topic's rows in the run before it.
    vectors: Vectors | None = None  # The encoder's, if the run was made in this process.
    # What is worked out late. A fit or a saved folder starts it with what it knows already.
    cache: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of_source(
        cls,
        settings: TopicSettings,
        model: Model,
        rows: SampledCorpus,
        reduced: DistinctRows,
        encoder: Encoder,
        vectors: Vectors | None,
        **known: Any,
    ) -> "Run":
        """Makes the run of the corpus that the settings name.

        Args:
            settings: Those of the task.
            model: What assigns the rows, before any decision.
            rows: Those that were encoded, with their place in the whole corpus.
            reduced: Their reduced vectors.
            encoder: The one that encoded them.
            vectors: What it gave, if that can be read again.
            known: Entries for the cache.
        """
        known["encoder"] = None if isinstance(encoder, SuppliedVectors) else encoder
        source = settings.source
        return cls(
            settings,
            model,
            rows.corpus,
            reduced,
            source.title,
            source.has_text,
            sampling=rows.sampling,
            breakdown=rows.breakdown,
            vectors=vectors,
            cache=known,
        )

    def as_learned(self, hashes: np.ndarray) -> "Run":
        """Returns the run with a model that remembers having just learned from the texts with these hashes."""
        return replace(self, model=replace(self.model, history=self.model.history.with_texts(hashes)), is_learned=True)

    def with_source(self, source: Corpus) -> "Run":
        """Returns the run with the user's own file in place of the saved rows, so that an export has its format."""
        if self.sampling:
            return replace(self, sampling=replace(self.sampling, read_whole=lambda: source))
        return replace(self, corpus=source)

    def with_estimated_counts(self) -> "Run":
        """Returns a run that estimates a large corpus's counts from random rows, since a whole pass takes minutes."""
        if self.sampling is None or len(self.whole) <= COUNTED_ROWS:
            return self
        return replace(self, sampling=replace(self.sampling, counted=CountSample.of(self.whole, self.model)))

    def with_exact_counts(self) -> "Run":
        """Returns a run that counts every row."""
        return replace(self, sampling=replace(self.sampling, counted=None)) if self.sampling else self

    @property
    def is_sample(self) -> bool:
        """Tells whether the rows are only a sample of the corpus, whose other rows a student assigns."""
        return self.sampling is not None

    @property
    def whole(self) -> Corpus:
        """Gives the whole corpus, also where the run's rows are a sample of it."""
        return self.sampling.read_whole() if self.sampling else self.corpus

    @property
    def count_sample(self) -> CountSample | None:
        """Gives the random rows from which the counts are estimated, or None if every row is counted."""
        return self.sampling.counted if self.sampling else None

    @cached
    def encoder(self) -> Encoder | None:
        """Gives the encoder for text that the run has not seen, such as a description, or None for supplied vectors."""
        encoder = self.settings.encoder.given or self.model.encoder
        if encoder is None or isinstance(encoder, SuppliedVectors):
            return None
        return self.settings.encoder_for(self.model)

    def can_encode(self, names: list[str]) -> bool:
        """Tells whether a fit can use the encoder, by trying it on the topics' names. Answers also work without it."""
        is_usable = self.has_text and is_local(self.model.encoder) and self.topic_vectors.size > 0
        if not names or not is_usable or self.cache.get("encoder_has_failed"):
            return False
        try:
            return is_local(self.encoder) and len(self.clause_encoder.reduced(names)) > 0
        except DomainclustError as error:
            logger.warning("The answers are fitted without the topics' names and the rows' clauses. %s", error)
            self.cache["encoder_has_failed"] = True
            return False

    @cached
    def clause_encoder(self) -> ClauseEncoder:
        """Gives what encodes the clauses of the run's rows, and remembers them."""
        cache_dir, known = self.settings.compute.cache_dir, self.cache.get("saved_clauses")
        return ClauseEncoder(lambda: self.encoder if self.has_text else None, self.model.reducer, cache_dir, known)

    @cached
    def languages(self) -> dict[str, float]:
        """Gives each language's share of the rows."""
        return corpus_languages(self.corpus) if self.has_text else {}

    @cached
    def ids(self) -> np.ndarray:
        """Gives each row's id."""
        return np.fromiter((row.id for row in self.stored_rows()), np.int64)

    @cached
    def hashes(self) -> np.ndarray:
        """Gives the hash that each row shares with its copies."""
        return np.concatenate([Texts.of(block.read()).hashes for block in self.corpus.blocks])

    @cached
    def question_codes(self) -> np.ndarray:
        """Gives the code of each row's question."""
        if self.breakdown.questions is None:
            return np.full(len(self.corpus), NO_QUESTION, np.uint64)
        return np.concatenate([Texts.of(block.read()).question_codes for block in self.corpus.blocks])

    def answered_elsewhere(self, pins: Pins) -> np.ndarray:
        """Finds the replies that several rows give, and that the user has placed only under another question.

        "Nothing" means one thing under "What was good?" and another under "What was bad?", so no fit may guess.

        Returns:
            The index of one row for each, the commonest first.
        """
        if not pins.questions.any():
            return np.zeros(0, np.intp)
        is_text_placed = np.isin(self.hashes ^ self.question_codes, (pins.hashes ^ pins.questions)[pins.roles != ASIDE])
        rows = np.flatnonzero(is_text_placed & ~np.isin(self.hashes, pins.hashes) & (self.copies > 1))
        rows = rows[np.unique(self.hashes[rows], return_index=True)[1]]
        return np.asarray(rows[np.argsort(-self.copies[rows], kind="stable")])

    @cached
    def lengths(self) -> np.ndarray:
        """Gives the length of each row's sentence, in characters."""
        return np.fromiter((len(row.sentence) for row in self.stored_rows()), np.int64)

    @cached
    def neighbours(self) -> RowBlocks:
        """Gives each row's nearest reference rows, packed."""
        return RowBlocks(self.model.neighbours_of(block).packed() for block in self.reduced.blocks)

    @cached
    def places(self) -> np.ndarray:
        """Gives the (mapped rows, 2) coordinates on the map."""
        if not self.is_learned or self.model.refinement is None:
            return places_on_map(self.reduced.blocks)
        closest, cosines = self._closest_rows
        if not (cosines > SAME_ROW).all():  # After an update, some reference rows are from earlier text.
            return places_on_map(self.reduced.blocks)
        return places_on_map(self.reduced.blocks, RowGraph(closest, self.reference.rows.neighbours_in(self.model)))

    @cached
    def mapped_rows(self) -> np.ndarray:
        """Gives the indices of the rows that have ``places``."""
        return rows_on_map(len(self.corpus))

    @cached
    def sample(self) -> TextSample:
        """Gives the sample of distinct texts from which the clusters are named and described."""
        rows = sample_rows(len(self.corpus), SAMPLE_ROWS)
        rows = rows[self.reduced.is_first[rows]]
        texts = [row.sentence for row in self._take(rows)] if self.has_text else [""] * len(rows)
        reduced, language = partial(take_rows, self.reduced.blocks, rows), self.settings.source.options.language
        sample = TextSample(rows, texts, reduced, self.languages, language, self.settings.keywords)
        if "detected_languages" in self.cache:
            sample.detected = self.cache["detected_languages"]
        return sample

    @cached
    def copies(self) -> np.ndarray:
        """Counts, for each row, the rows of the whole corpus that have its text."""
        distinct, text_of_row, counts = np.unique(self.hashes, return_inverse=True, return_counts=True)
        if self.sampling:
            with self.settings.compute.engine as engine:
                counts = np.sum(list(engine.map_on_each_core(partial(_counts, distinct), self.whole.blocks)), axis=0)
        return np.asarray(counts[text_of_row])

    @cached
    def row_weights(self) -> np.ndarray:
        """Gives, for each row, its text's copies in the whole corpus over those in the sample: 1 without a student."""
        _, text_of_row, copies_here = np.unique(self.hashes, return_inverse=True, return_counts=True)
        return np.asarray(self.copies / copies_here[text_of_row])

    @cached
    def stock_phrases(self) -> list[tuple[int, str, float]]:
        """Lists the texts that many rows have word for word, each as one row's index, the text, and its share."""
        rows = sample_rows(len(self.corpus), SAMPLE_ROWS)
        texts = [row.text.strip() for row in self._take(rows)]
        return [(int(rows[texts.index(text)]), text, share) for text, share in stock_phrases(texts)]

    @cached
    def stock_phrase_of_row(self) -> np.ndarray:
        """Gives each row's place among the ``stock_phrases``, or -1."""
        place_of = {phrase_key(text): place for place, (_, text, _) in enumerate(self.stock_phrases)}
        if not self.has_text or not place_of:
            return np.full(len(self.corpus), -1)
        return np.fromiter((place_of.get(phrase_key(row.text), -1) for row in self.stored_rows()), np.int64)

    @cached
    def reference(self) -> Reference:
        """Gives the model's reference rows, with the texts of those that are rows of this run."""
        closest, cosines = self._closest_rows
        is_own = cosines > SAME_ROW
        own_rows = np.unique(closest[is_own])
        row_of, unknown = dict(zip(own_rows.tolist(), self._take(own_rows), strict=True)), StoredRow(NO_ID, "", None)
        rows = [row_of[row] if own else unknown for row, own in zip(closest.tolist(), is_own, strict=True)]
        questions = [row.question for row in rows] if self.breakdown.questions else ()
        texts = Texts([row.sentence for row in rows], [row.id for row in rows], questions)
        neighbours = Neighbours.unpacked(_take_in_order(self.neighbours, closest)) if is_own.all() else None
        return Reference(self.model, texts, neighbours, self.clause_encoder)

    @cached
    def topic_vectors(self) -> np.ndarray:
        """Gives the reference rows in the encoder's last view, where a description can be compared with them.

        A reference row from earlier text takes the vector of the closest row of this run.
        """
        closest, cosines = self._closest_rows
        if self.vectors is None or self.encoder is None:
            return np.zeros((len(closest), 0), np.float16)
        rows, places = np.unique(closest, return_inverse=True)
        with self.settings.compute.engine:
            vectors = np.concatenate(list(self.vectors.map(partial(_last_view, rows, self.vectors.widths[-1]))))
        return np.where(np.isfinite(cosines)[:, None], vectors[places], 0).astype(np.float16)

    @cached
    def first_labels(self) -> np.ndarray:
        """Gives the (rows, levels) clusters before any decision on these rows."""
        return self.assigned_by(self.model).labels_by_level

    def assigned_by(self, model: Model) -> Predictions:
        """Assigns the run's rows by its own model, or by one that decisions have made of it."""
        blocks = self._blocks_in_memory if len(self.corpus) <= _MOST_IN_MEMORY else self._blocks()
        return Predictions.joined([rows.assigned_by(model) for rows in blocks])

    def places_in_whole(self, rows: np.ndarray) -> np.ndarray:
        """Turns indices of the run's rows into indices among the whole corpus's sentences."""
        return self.sampling.indices[rows] if self.sampling else rows

    def guesses_by(self, model: Model, rows: list[StoredRow]) -> Predictions:
        """Assigns some rows as a pass over the corpus would: by the student, if they lie outside the sample."""
        ids = np.array([row.id for row in rows], np.int64)
        if self.sampling is None:
            return self.as_rows(ids.tolist()).assigned_by(model)
        guesses = assigned_by_student(model, Texts.of(rows))[0]
        if len(in_sample := ids[np.isin(ids, self.ids)]):
            guesses.overlay(ids, self.as_rows(in_sample.tolist()).assigned_by(model), in_sample)
        return guesses

    def estimated_by(self, model: Model, of_sample: Predictions) -> EstimatedCounts | None:
        """Estimates the whole corpus's counts, if this run does so. ``of_sample`` is for the run's own rows."""
        if self.sampling is None or self.sampling.counted is None:
            return None
        counted = self.sampling.counted
        guesses = counted.guessed.assigned_by(model.for_student)
        guesses.overlay(counted.indices, of_sample, self.sampling.indices)
        return EstimatedCounts(guesses, len(self.whole), of_sample)

    def passed_over_by(self, model: Model, of_sample: Predictions) -> CorpusPredictions | None:
        """Assigns the whole corpus, if the run is a sample of it. ``of_sample`` is for the run's own rows.

        The first pass chooses the rows to recheck, and the cache keeps their vectors, so later ones encode nothing.
        """
        if self.sampling is None:
            return None
        assert self.encoder is not None
        settings, rechecked = self.settings, self.cache.get("rechecked")
        share = 0 if rechecked else recheck_share(settings.fast.recheck, model)
        keeps_vectors = rechecked is None and share * len(self.whole) <= _MOST_RECHECKED
        with settings.compute.engine:
            predicted = predict_corpus(
                self.whole,
                model,
                self.encoder,
                share,
                settings.compute,
                settings.output,
                known=KnownRows(self.sampling.indices, of_sample, rechecked),
                keep_all_vectors=keeps_vectors,
            )
        if keeps_vectors:
            blocks = list(predicted.reduced) or [np.zeros((0, 0), np.float32)]
            self.cache["rechecked"] = Rechecked(predicted.reduced_indices, np.concatenate(blocks))
        return predicted

    def rows_with(self, ids: Iterable[int]) -> dict[int, NamedRow]:
        """Returns the rows with these ids, by id. An id that is unknown, or whose row is blank, is left out."""
        ids = list(ids)
        unknown = np.array(sorted({number for number in ids if number not in self._named_rows}), np.int64)
        if len(unknown) and len(indices := np.flatnonzero(np.isin(self.ids, unknown))):
            self._remember(self._take(indices), take_rows(self.reduced.blocks, indices))
        if self.sampling and len(unknown) and len(outside := np.setdiff1d(unknown, self.ids)):
            self._encode_rows(outside)
        return {number: self._named_rows[number] for number in ids if number in self._named_rows}

    def questions_of(self, ids: Iterable[int]) -> dict[int, str]:
        """Returns the questions that the rows with these ids answer, by id. It is empty in a run without any."""
        if self.breakdown.questions is None:
            return {}
        return {number: row.question or "" for number, row in self.whole.rows_with(ids).items()}

    def as_form(self, records: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
        """Returns records of rows to answer, each with its question after its id if the run has questions."""
        asked = self.questions_of(record["id"] for record in records)
        return [{"id": each["id"], "question": asked[each["id"]], **each} if asked else dict(each) for each in records]

    def texts_of(self, indices: Iterable[int]) -> dict[int, str]:
        """Returns the texts at these indices as the user wrote them, by index."""
        ascending = np.unique(np.fromiter(indices, np.int64))
        return {index: row.text.strip() for index, row in zip(ascending.tolist(), self._take(ascending), strict=True)}

    def as_rows(self, ids: Sequence[int]) -> Rows:
        """Returns the rows with these ids, in this order, ready to be assigned."""
        row_of = self.rows_with(ids)
        reduced, texts = np.array([row_of[n].reduced for n in ids]), Texts.of(row_of[n].stored for n in ids)
        return Rows(reduced, texts, clause_encoder=self.clause_encoder)

    def _encode_rows(self, ids: np.ndarray) -> None:
        """Encodes and remembers rows outside the sample, which only the student has seen."""
        compute = self.settings.compute
        with compute.engine as engine:
            indices = np.array(list(self.whole.indices_of(ids, engine).values()), np.int64)
        if stored := [row for block in self.whole.blocks for row in block.take(indices)]:
            encoder = self.settings.encoder_for(self.model)
            result = Predictor(self.model, encoder, compute.cache_dir, compute.block_rows).predict(Texts.of(stored), 0)
            self._remember(stored, result.reduced)

    def _remember(self, stored: list[StoredRow], reduced: np.ndarray) -> None:
        self._named_rows.update({row.id: NamedRow(row, vector) for row, vector in zip(stored, reduced, strict=True)})

    @cached
    def _named_rows(self) -> dict[int, NamedRow]:
        return {}

    def stored_rows(self) -> Iterator[StoredRow]:
        """Yields the rows that are not blank."""
        if len(self.corpus) <= _MOST_IN_MEMORY:
            return iter(self._stored_in_memory)
        return (row for row in self.corpus.rows() if row.sentence)

    def _take(self, indices: np.ndarray) -> list[StoredRow]:
        """Returns the rows at these indices, which must be ascending."""
        if len(self.corpus) <= _MOST_IN_MEMORY:
            return [self._stored_in_memory[index] for index in indices.tolist()]
        return [row for block in self.corpus.blocks for row in block.take(indices)]

    @cached
    def _stored_in_memory(self) -> list[StoredRow]:
        return [row for row in self.corpus.rows() if row.sentence]

    def _blocks(self) -> Iterator[Rows]:
        stored = self.stored_rows()
        for reduced, packed in zip(self.reduced.blocks, self.neighbours, strict=True):
            texts = Texts.of(islice(stored, len(reduced)))
            yield Rows(reduced, texts, Neighbours.unpacked(packed), clause_encoder=self.clause_encoder)

    @cached
    def _blocks_in_memory(self) -> list[Rows]:
        return list(self._blocks())

    @cached
    def _closest_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Finds, for each reference row, the first closest row that has it as a neighbour, and their cosine.

        The cosine is -inf where no row has it as a neighbour.
        """
        count, start = len(self.model.reference_directions), 0
        closest, best = np.zeros(count, np.int64), np.full(count, -np.inf, np.float32)
        for numbers, cosines in map(Neighbours.unpacked, self.neighbours):
            order = np.argsort(-cosines, axis=None, kind="stable")
            reached, firsts = np.unique(numbers.ravel()[order], return_index=True)
            rows, columns = np.divmod(order[firsts], numbers.shape[1])
            is_closer = cosines[rows, columns] > best[reached]
            closest[reached[is_closer]] = start + rows[is_closer]
            best[reached[is_closer]] = cosines[rows, columns][is_closer]
            start += len(numbers)
        return closest, best


def _take_in_order(blocks: RowBlocks, rows: np.ndarray) -> np.ndarray:
    ascending, places = np.unique(rows, return_inverse=True)
    return np.asarray(take_rows(blocks, ascending)[places])


def _counts(hashes: np.ndarray, block: Block) -> np.ndarray:
    """Counts how often the block has each of these ascending hashes."""
    of_block = Texts.of(block.read()).hashes
    return np.bincount(np.searchsorted(hashes, of_block[np.isin(of_block, hashes)]), minlength=len(hashes))


def _last_view(rows: np.ndarray, width: int, vectors: np.ndarray, start: int) -> np.ndarray:
    """Returns the last view of those of the ``rows`` that lie in this block.

    The last layer reflects the topic. In the others, a short name resembles only other short texts.
    """
    return vectors[within_block(rows, start, len(vectors)), -width:]
