"""Records the rows that the user has placed in a cluster, by a hash of their text and never by the text itself."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from domainclust.arithmetic.sampling import hashes_of
from domainclust.corpus.blocks import StoredRow
from domainclust.corpus.words import phrase_key
from domainclust.storage.state import storable
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.questions import NO_QUESTION

# A pin's role says what it teaches a fit. An answer may draw other rows to its cluster, and an example only shows what
# the cluster means.
ANSWER, EXAMPLE, NOTHING = 0, 1, 2
CHECK = 3  # A random check. No fit learns from it, and other copies of its text do not follow it.
ASIDE = 4  # Text that is set aside. No fit learns from it. Its hash is of a phrase_key, so it covers any spelling.
TICK = 5  # An example. Where rows may have several topics, it says nothing of the row's other ones.
NO_ID = -1
NO_GUESS = -2
NO_TOPIC = -3  # In place of a cluster, where rows may have several topics or none.
_MOST_VECTORS = 12_000  # Limit: further rows stay pinned, and teach nothing.


@dataclass(frozen=True)
class Texts:
    """Holds the texts and ids of some rows, by which pins and keywords find them.

    Copies are rows with one text under one question, and the ids tell them apart.
    """

    sentences: Sequence[str]
    ids: Sequence[int]
    questions: Sequence[str | None] = ()  # Empty if no row has one.

    @classmethod
    def of(cls, rows: Iterable[StoredRow]) -> "Texts":
        """Takes the text and id of each row that is not blank."""
        rows = [row for row in rows if row.sentence]
        questions = [row.question for row in rows]
        return cls([row.sentence for row in rows], [row.id for row in rows], questions if any(questions) else ())

    @classmethod
    def without_ids(cls, sentences: Sequence[str], questions: Sequence[str | None] = ()) -> "Texts":
        """Wraps texts that belong to no stored row, so that pins match them by text alone."""
        return cls(sentences, [NO_ID] * len(sentences), questions)

    @cached_property
    def hashes(self) -> np.ndarray:
        """Returns the hash that each row shares with its copies."""
        return self.hashes_of_texts ^ self.question_codes

    @cached_property
    def hashes_of_texts(self) -> np.ndarray:
        """Returns the hash of each text as it is written, whatever its question."""
        return hashes_of(self.sentences)

    @cached_property
    def hashes_of_keys(self) -> np.ndarray:
        """Returns the hash of each text's ``phrase_key``, which its other spellings share."""
        return hashes_of(map(phrase_key, self.sentences))

    @cached_property
    def question_codes(self) -> np.ndarray:
        """Returns a hash of each row's question, or NO_QUESTION."""
        if not self.questions:
            return np.full(len(self), NO_QUESTION, np.uint64)
        code_of = {
            each: hashes_of([f"\0{each.casefold()}"])[0] if each else NO_QUESTION for each in set(self.questions)
        }
        return np.array([code_of[each] for each in self.questions], np.uint64)

    def __len__(self) -> int:
        return len(self.sentences)

    def take(self, rows: Iterable[int]) -> "Texts":
        """Returns the rows at these positions."""
        rows = list(rows)
        questions = [self.questions[row] for row in rows] if self.questions else ()
        return Texts([self.sentences[row] for row in rows], [self.ids[row] for row in rows], questions)


@storable("pins")
@dataclass(frozen=True)
class Pins:
    """Holds an entry for each pinned row, oldest first.

    A row with several entries may take any of their clusters. Where rows may have several topics, it has them all.
    """

    hashes: np.ndarray = field(default_factory=partial(np.zeros, 0, np.uint64))
    ids: np.ndarray = field(default_factory=partial(np.zeros, 0, np.int64))
    clusters: np.ndarray = field(default_factory=partial(np.zeros, 0, np.int64))
    roles: np.ndarray = field(default_factory=partial(np.zeros, 0, np.int64))
    # For an answer, the cluster that cross-validation gave its row when it was left out.
    guesses: np.ndarray = field(default_factory=partial(np.zeros, 0, np.int64))
    questions: np.ndarray = field(default_factory=partial(np.zeros, 0, np.uint64))  # As in Texts.question_codes.
    # The reduced vectors of the last entries. The earlier ones have none.
    reduced: np.ndarray = field(default_factory=partial(np.zeros, (0, 0), np.float32))

    def __post_init__(self) -> None:
        if len(self.questions) != len(self.hashes):  # Models of format 4 have none.
            object.__setattr__(self, "questions", np.full(len(self), NO_QUESTION, np.uint64))

    @classmethod
    def of(cls, texts: Texts, clusters: Sequence[int], role: int, reduced: np.ndarray | None = None) -> "Pins":
        """Pins some rows, all in one role.

        Args:
            texts: The rows.
            clusters: The cluster of each, or DROPPED or NO_TOPIC.
            role: One of ANSWER, EXAMPLE, NOTHING, CHECK, ASIDE and TICK.
            reduced: The (rows, r) reduced vectors, without which no fit can learn from the rows.
        """
        ids, count = np.array(texts.ids, np.int64), len(texts)
        roles, guesses = np.full(count, role), np.full(count, NO_GUESS)
        pins = cls(texts.hashes, ids, np.array(clusters, np.int64), roles, guesses, texts.question_codes)
        if reduced is None:
            return pins
        # Only the last entries keep their vectors, and they must be a fair sample.
        order = np.random.default_rng(0).permutation(count) if count > _MOST_VECTORS else np.arange(count)
        return replace(pins.take(order), reduced=reduced[order[-_MOST_VECTORS:]].astype(np.float32))

    def __len__(self) -> int:
        return len(self.hashes)

    @property
    def with_vectors(self) -> slice:
        """Returns the slice of the entries that ``reduced`` belongs to."""
        return slice(len(self) - len(self.reduced), None)

    @property
    def teaching(self) -> np.ndarray:
        """Returns the indices of the entries that a fit learns from: the answers and examples that have vectors."""
        return np.flatnonzero(self._has_vector & np.isin(self.roles, (ANSWER, EXAMPLE, TICK)))

    def vectors_of(self, entries: np.ndarray) -> np.ndarray:
        """Returns the reduced vectors of the entries with these indices, which must all have one."""
        return np.asarray(self.reduced[entries - self.with_vectors.start])

    @cached_property
    def without_checks(self) -> "Pins":
        """Returns the pins other than random checks."""
        return self.of_role(CHECK, wanted=False) if CHECK in self.roles else self

    def of_role(self, role: int, wanted: bool = True) -> "Pins":
        """Returns the pins that have this role or, if it is not ``wanted``, the others."""
        return self.take(np.flatnonzero((self.roles == role) == wanted))

    def then(self, later: "Pins") -> "Pins":
        """Returns these pins followed by later ones. A later pin replaces an earlier one on the same row."""
        replaced = set(later._rows())
        earlier = self.take(np.flatnonzero([row not in replaced for row in self._rows()]))
        both = Pins(*(np.r_[old, new] for old, new in zip(earlier._columns(), later._columns(), strict=True)))
        # Entries without vectors must come first.
        has_vector = np.r_[earlier._has_vector, later._has_vector]
        vectors = [pins.reduced for pins in (earlier, later) if len(pins.reduced)]
        ordered = both.take(np.argsort(has_vector, kind="stable"))
        return replace(ordered, reduced=np.vstack(vectors)[-_MOST_VECTORS:]) if vectors else ordered

    def renumbered(self, successors: Callable[[int], list[int]], settled: Mapping[int, int] | None = None) -> "Pins":
        """Returns the pins with the cluster numbers that they have after an edit.

        Unless it is settled, a row whose cluster has several successors may take any of them, and teaches nothing more.

        Args:
            successors: Maps an old cluster to the clusters that take its place.
            settled: The new cluster of some entries, by their index.
        """
        by_entry = [[NO_TOPIC] if cluster == NO_TOPIC else successors(cluster) for cluster in self.clusters.tolist()]
        for entry, cluster in (settled or {}).items():
            by_entry[entry] = [cluster]
        counts = np.array(list(map(len, by_entry)), np.int64)
        pins = self.take(np.arange(len(self)).repeat(counts))
        guessed = [[NO_GUESS] if guess == NO_GUESS else successors(guess) for guess in pins.guesses.tolist()]
        return replace(
            pins,
            clusters=np.array([cluster for clusters in by_entry for cluster in clusters], np.int64),
            roles=np.where(counts.repeat(counts) > 1, NOTHING, pins.roles),
            guesses=np.array([guess[0] if len(guess) == 1 else NO_GUESS for guess in guessed], np.int64),
        )

    def are_aside(self, texts: Texts) -> np.ndarray:
        """Marks those of the texts that have been set aside, under their own question or under any."""
        if not len(aside := self.hashes[self.roles == ASIDE]):
            return np.zeros(len(texts), dtype=bool)
        return np.isin(texts.hashes_of_keys, aside) | np.isin(texts.hashes_of_keys ^ texts.question_codes, aside)

    def allowed(self, texts: Texts) -> Iterator[tuple[int, list[int]]]:
        """Yields the position of each pinned row among the texts, with the clusters that it may take.

        A row may be yielded twice, and the later one then overrules.
        """
        if not len(self):
            return
        yield from ((row, [DROPPED]) for row in np.flatnonzero(self.are_aside(texts)).tolist())
        # A pin without a question, such as a codebook's example, holds under any.
        hashes = np.where(np.isin(texts.hashes, self.hashes), texts.hashes, texts.hashes_of_texts)
        for row in np.flatnonzero(np.isin(hashes, self.hashes)).tolist():
            text, row_id = int(hashes[row]), texts.ids[row]
            if row_id != NO_ID and (text, row_id) in self._clusters_of_row:
                yield row, self._clusters_of_row[text, row_id]
            elif text in self.without_checks._clusters_of_text:
                yield row, self.without_checks._clusters_of_text[text]

    @cached_property
    def _clusters_of_row(self) -> dict[tuple[int, int], list[int]]:
        clusters = defaultdict[tuple[int, int], list[int]](list)
        for row, cluster in zip(self._rows(), self.clusters.tolist(), strict=True):
            if cluster not in clusters[row]:  # A merge can join two of a row's topics.
                clusters[row].append(cluster)
        return dict(clusters)

    @cached_property
    def _clusters_of_text(self) -> dict[int, list[int]]:
        """Maps the hash of each text to the clusters that its unpinned copies take.

        Where its pinned copies were placed differently, the others follow the majority, or else the latest.
        """
        votes: dict[int, Counter[tuple[int, ...]]] = defaultdict(Counter)
        with_id = {text for text, row_id in self._clusters_of_row if row_id != NO_ID}
        for (text, row_id), clusters in reversed(self._clusters_of_row.items()):
            if row_id != NO_ID or text not in with_id:
                votes[text][tuple(clusters)] += 1
        return {text: list(counts.most_common(1)[0][0]) for text, counts in votes.items()}

    @property
    def _has_vector(self) -> np.ndarray:
        return np.arange(len(self)) >= self.with_vectors.start

    def _rows(self) -> Iterator[tuple[int, int]]:
        return zip(self.hashes.tolist(), self.ids.tolist(), strict=True)

    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.hashes, self.ids, self.clusters, self.roles, self.guesses, self.questions

    def take(self, entries: np.ndarray) -> "Pins":
        """Returns the entries with these indices, among which those that have vectors must come last."""
        vectors = entries[self._has_vector[entries]] - self.with_vectors.start
        return replace(Pins(*(column[entries] for column in self._columns())), reduced=self.reduced[vectors])
