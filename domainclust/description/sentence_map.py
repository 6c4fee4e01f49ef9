"""The sentences of the map: where each lies, and all that it can be coloured by."""

from dataclasses import dataclass

import numpy as np

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.sampling import sample_rows, take_rows
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import detect_language
from domainclust.description.facets import Facet, facet_of, own_columns, probability_facet
from domainclust.description.layout import lay_out
from domainclust.description.sample import TextSample
from domainclust.storage.spool import RowBlocks

MAP_ROWS = 50_000  # Limit.
COLUMNS = 128  # Limit.


@dataclass(frozen=True)
class SentenceMap:
    ids: np.ndarray
    texts: list[str]
    coordinates: np.ndarray  # (rows, 2), within 0 to 1, at one scale on both axes.
    labels_by_level: np.ndarray  # (rows, levels)
    probabilities: np.ndarray
    facets: list[Facet]


def places_on_map(reduced: RowBlocks) -> np.ndarray:
    """The coordinates of the sentences that the map shows. They do not depend on the clusters."""
    rows = sample_rows(reduced.rows, MAP_ROWS)
    coordinates = lay_out(unit_rows(take_rows(reduced, rows)[:, :COLUMNS]).astype(np.float32))
    return (coordinates - coordinates.min(axis=0)) / (np.ptp(coordinates, axis=0).max() or 1)


def sentence_map(
    corpus: Corpus, sample: TextSample, coordinates: np.ndarray, labels_by_level: np.ndarray, probabilities: np.ndarray
) -> SentenceMap:
    rows = sample_rows(len(labels_by_level), MAP_ROWS)
    texts = corpus.take(rows.tolist(), as_written=True)
    facets = [facet_of("language", _languages(sample, texts)), probability_facet(probabilities[rows])]
    if corpus.label_names:
        facets.insert(0, facet_of("label", [corpus.label_names[c] if c >= 0 else "" for c in corpus.labels[rows]]))
    facets += own_columns(corpus, rows)
    return SentenceMap(
        corpus.ids[rows], list(texts.values()), coordinates, labels_by_level[rows], probabilities[rows], facets
    )


def _languages(sample: TextSample, texts: dict[int, str]) -> list[str]:
    """Detection is slow, so a corpus in one language keeps to the sample that was checked already."""
    codes = dict(zip(sample.checked_rows, sample.detected, strict=True))
    if len(sample.corpus_languages) > 1:
        codes |= {row: detect_language(text) for row, text in texts.items() if row not in codes}
    return [codes.get(row, "not checked") or "unclear" for row in texts]
