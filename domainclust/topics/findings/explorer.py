"""The page explores the rows with this data.

It gets their texts and columns once, and their topics after each decision.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from domainclust.arithmetic.sampling import sample_rows
from domainclust.corpus.languages import detect_language
from domainclust.topics.description.facets import Facet, cells_by_column, facet_of, grouping_of, probability_facet
from domainclust.topics.findings.disclosure import Disclosure
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.run.run import Run
from domainclust.topics.run.state import RunState

# Limits. A report must stay small enough to send, while the app only has to fit in the browser.
_CHARACTERS_IN_REPORT, _CHARACTERS_IN_APP = 10_000_000, 60_000_000
_ROWS_IN_APP = 200_000
_LEAST_CHARACTERS = 400  # Of each text, however many there are.
_STEPS = 20_000  # Coordinates are sent as whole numbers, with this many along the map's longer side.


@dataclass(frozen=True)
class Explorer:
    """An explorer chooses the rows that a page holds, and gives their data as plain values."""

    run: Run
    rows: np.ndarray  # Ascending indices of the run's rows that the page holds.
    characters: int  # About the most for all of their texts.
    disclosure: Disclosure | None = None  # None in the app, which shows the user all of their own.

    @classmethod
    def for_report(cls, state: RunState, disclosure: Disclosure) -> "Explorer":
        """Takes the rows on the map that are not dropped, as far as they may be sent on."""
        mapped = state.run.mapped_rows
        return cls(state.run, mapped[state.predictions.clusters[mapped] != DROPPED], _CHARACTERS_IN_REPORT, disclosure)

    @classmethod
    def for_app(cls, run: Run) -> "Explorer":
        """Takes as many rows as a browser holds, with all of their columns."""
        unmapped = np.setdiff1d(np.arange(len(run.corpus)), run.mapped_rows)
        rows = np.union1d(run.mapped_rows, unmapped[sample_rows(len(unmapped), _ROWS_IN_APP - len(run.mapped_rows))])
        return cls(run, rows, _CHARACTERS_IN_APP)

    @cached_property
    def columns(self) -> dict[str, list[str]]:
        """Gives the user's other columns, with a cell for each of the ``rows``."""
        if self.disclosure:
            return self.disclosure.columns(self.rows)
        return cells_by_column(self.run.corpus, self.rows)

    def cells_of(self, ids: list[int]) -> list[dict[str, str]]:
        """Returns the filled cells of each of the rows with these ids. A row outside a student's sample has none."""
        run, cells_of = self.run, dict[int, dict[str, str]]()
        indices = np.flatnonzero(np.isin(run.ids, ids))
        if np.isin(indices, self.rows).all():
            columns, places = self.columns, np.searchsorted(self.rows, indices)
        else:
            columns, places = cells_by_column(run.corpus, indices), np.arange(len(indices))
        for row_id, place in zip(run.ids[indices].tolist(), places.tolist(), strict=True):
            cells_of[row_id] = {name: cells[place] for name, cells in columns.items() if cells[place]}
        return [cells_of.get(row_id, {}) for row_id in ids]

    def row_data(self, corpus_rows: int) -> dict[str, Any]:
        """Returns the rows' texts, columns and places. ``corpus_rows`` is how many rows the page's rows stand for."""
        run = self.run
        texts = list(map(self._shown, run.texts_of(self.rows).values()))
        all_fit = sum(map(len, texts)) <= self.characters
        longest = self.characters if all_fit else max(_LEAST_CHARACTERS, self.characters // len(texts))
        places = np.full((len(self.rows), 2), None)
        is_held = np.isin(run.mapped_rows, self.rows)
        places[np.searchsorted(self.rows, run.mapped_rows[is_held])] = (
            (run.places[is_held] * _STEPS).round().astype(int)
        )
        facets = [facet for name, cells in self.columns.items() if (facet := grouping_of(name, cells))]
        return {
            "id": run.ids[self.rows].tolist(),
            "text": [text if len(text) <= longest else text[: longest - 1] + "…" for text in texts],
            "cutAt": longest if max(map(len, texts)) > longest else None,
            "x": places[:, 0].tolist(),
            "y": places[:, 1].tolist(),
            "columns": [_coded(name, cells) for name, cells in self.columns.items()],
            "facets": [vars(facet) for facet in (*facets, self._languages(texts))],
            "questionColumn": run.breakdown.questions.column if run.breakdown.questions else None,
            "corpusRows": corpus_rows,
        }

    def topic_data(self, state: RunState) -> dict[str, Any]:
        """Returns what decisions change: each row's clusters and probability, and the tree of clusters."""
        model, predictions = state.model, state.predictions
        branches = []
        for cluster in {cluster.node: cluster for cluster in (*state.sized_clusters, *state.tree)}.values():
            is_own = cluster.level == model.chosen_level and cluster.number in state.user_clusters
            branch = {name: getattr(cluster, name) for name in ("level", "number", "parent", "size")}
            branch |= {"name": self._shown(cluster.name), "keywords": list(map(self._shown, cluster.keywords))}
            branches.append(branch | {"description": self._shown(state.description_of(cluster)), "isOwn": is_own})
        topics_of_row = None
        if model.guidance.several:
            members = predictions.members(len(model.weights))[self.rows]
            topics_of_row = [members.indices[start:end].tolist() for start, end in pairwise(members.indptr)]
        return {
            "chosenLevel": model.chosen_level,
            "byLevel": predictions.labels_by_level[self.rows].T.tolist(),
            "topicsOfRow": topics_of_row,
            "probability": predictions.probabilities[self.rows].astype(float).round(3).tolist(),
            "probabilityFacet": vars(probability_facet(predictions.probabilities[self.rows])),
            "branches": branches,
        }

    def _shown(self, text: str) -> str:
        return self.disclosure.privacy.shown(text) if self.disclosure else text

    def _languages(self, texts: list[str]) -> Facet:
        """Returns the facet of the rows' languages.

        Detection is slow, so a corpus in one language keeps to the rows that were checked already.
        """
        sample, rows = self.run.sample, self.rows.tolist()
        code_of = dict(zip(sample.checked_rows, sample.detected, strict=True))
        if len(sample.corpus_languages) > 1:
            unchecked = set(self.run.mapped_rows.tolist()) - code_of.keys()
            code_of |= {row: detect_language(text) for row, text in zip(rows, texts, strict=True) if row in unchecked}
        return facet_of("detected language", [code_of.get(row, "not checked") or "unclear" for row in rows])


def _coded(name: str, cells: list[str]) -> dict[str, Any]:
    """Stores a column compactly, as its distinct values and an index into those for each cell."""
    code_of = {value: code for code, value in enumerate(dict.fromkeys(cells))}
    return {"name": name, "values": list(code_of), "codes": [code_of[cell] for cell in cells]}
