"""Makes each sentence of each row a text of its own, for ``data.unit=sentence``."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import count, repeat
from typing import Any

from domainclust.corpus.blocks import StoredRow
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.rows import Part, Row

_WRAPPED_LINE = re.compile(r"(?<=\S)[ \r]{0,3}\n(?=[^\W\d_])")


def sentences_of(text: str, language: str = "en") -> list[str]:
    """Splits a text into sentences by Unicode's rules, with the language's abbreviations.

    Those rules end a sentence at any line break, so a line that goes on in lower case is first joined to the one
    before.
    """
    from icu4py.breakers import SentenceBreaker

    unwrapped = _WRAPPED_LINE.sub(lambda found: " " if text[found.end()].islower() else found[0], text)
    pieces = [piece.strip() for piece in SentenceBreaker(unwrapped, f"{language}@ss=standard")]
    return [piece for piece in pieces if any(map(str.isalnum, piece))] or [text]


class SentenceCorpus(Corpus):
    """Has a row for each sentence of another corpus. A blank row stays one row.

    Args:
        whole: The other corpus. It is already cleaned, so that boilerplate makes no sentences.
        language: The code of the language whose abbreviations end no sentence.
    """

    def __init__(self, whole: Corpus, language: str) -> None:
        self.parts, self._whole, ids = whole.parts, whole, count()
        rows = (
            StoredRow(next(ids), sentence, row.label, row.source, row.id, None, row.question, row.respondent)
            for row in whole.rows()
            for sentence in sentences_of(row.sentence, language)
        )
        self._store(rows, whole.readings)

    def cells_by_row(self) -> Iterator[Mapping[str, Any]]:
        """Yields an input row's cells, with its whole text, for its first sentence, and none for the others."""
        of_input = zip(self._whole.rows(), self._whole.cells_by_row(), strict=True)
        sentence_counts = Counter(row.row for row in self.rows())
        for row, cells in of_input:
            yield cells or ({"text": row.text} if row.respondent is None else {})
            yield from repeat({}, sentence_counts[row.id] - 1)

    def reread(self) -> Iterator[tuple[int, Part, Row]]:
        """Yields each sentence with its id and its part. The sentences of one row share its record."""
        records = self._whole.reread()
        current: Any = (None,)
        for row in self.rows():
            if current[0] != row.row:
                current = next(records)
            yield row.id, current[1], current[2]._replace(text=row.text)
