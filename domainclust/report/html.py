"""report.html: one file that needs no network."""

import base64
import hashlib
import html
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, FileSystemLoader

from domainclust.clustering.auto_k import WEAK_STRUCTURE, KChoice
from domainclust.corpus.languages import list_languages
from domainclust.description.clusters import Cluster
from domainclust.description.sentence_map import SentenceMap
from domainclust.description.trends import Trends
from domainclust.report.drawing import style_of
from domainclust.report.figures import draw_choice, draw_confusion, draw_map
from domainclust.report.guidance import Question
from domainclust.report.table import Table, one_line
from domainclust.report.trends import trend_lines
from domainclust.storage.atomic import write_text

_CHARACTERS_IN_ALL = 10_000_000
_LEAST_CHARACTERS = 400
_LONGEST_EXAMPLE = 180
MARK, EDITS_MARK, ANSWERS_MARK = "%MARK%", "%EDITS%", "%ANSWERS%"
_STYLES_OF_NEW_TOPICS = 60
_STEPS = 20_000  # Of a coordinate, along the map's longer side.


class Commands(NamedTuple):
    """Those that apply the page's downloads. The page replaces the marks in them by digests of the downloads."""

    edit: str
    answer: str
    both: str
    is_python: bool


@dataclass(frozen=True)
class NotebookPage:
    page: str

    def _repr_html_(self) -> str:
        """In a frame of its own, so that the page and the notebook keep their styles and scripts apart."""
        options = 'sandbox="allow-scripts allow-downloads" style="width:100%;height:860px;border:0"'
        return f'<iframe title="Clusters" {options} srcdoc="{html.escape(self.page)}"></iframe>'

    def __repr__(self) -> str:
        return "<domainclust report: it shows in a notebook>"


@dataclass(frozen=True)
class Page:
    title: str
    sentences: int
    blank_rows: int
    cards: list[Cluster]
    branches: list[Cluster]  # Of every level.
    chosen_level: int
    numbers: int  # One more than the chosen level's highest, in use or not.
    layout: SentenceMap
    commands: Commands
    summary: Table | None
    confusion: tuple[np.ndarray, list[str]] | None  # With a column for each card.
    commonest: dict[int, tuple[str, float]]  # For each cluster with labels, the commonest and its share.
    choice: KChoice | None
    figures: dict[str, Table]  # Shares, groups and trends, by the ids of their sections.
    topics: Table | None = None
    trends: Trends | None = None
    changes: Table | None = None
    questions: Sequence[Question] = ()

    def write(self, folder: Path) -> None:
        """The page, and its figures as files of their own."""
        draw_map(
            folder / "map.png",
            self.layout.coordinates,
            self.layout.labels_by_level[:, self.chosen_level],
            [card for card in self.cards if card.size],
        )
        if self.confusion:
            draw_confusion(folder / "confusion.png", *self.confusion, [card.number for card in self.cards])
        curve = None
        if self.choice and self.choice.stability:
            draw_choice(folder / "k_selection.png", self.choice)
            curve = base64.b64encode((folder / "k_selection.png").read_bytes()).decode()
        write_text(folder / "report.html", self.html(curve))

    def html(self, curve: str | None = None) -> str:
        environment = Environment(loader=FileSystemLoader(Path(__file__).parent / "page"), autoescape=True)
        environment.filters["short"] = lambda text: one_line(text, _LONGEST_EXAMPLE)
        environment.filters["languages"] = list_languages
        environment.filters |= {"trend_lines": trend_lines, "style": style_of}
        environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
        return environment.get_template("report.html").render(
            page=self, data=self._data(), curve=curve, weak_structure=WEAK_STRUCTURE
        )

    def _data(self) -> dict[str, object]:
        layout = self.layout
        x, y = (layout.coordinates.T * _STEPS).round().astype(int).tolist()
        longest = max(_LEAST_CHARACTERS, _CHARACTERS_IN_ALL // len(layout.texts))
        counts = self.numbers, *(b.number + 1 for b in self.branches), *(len(each.values) for each in layout.facets)
        described = ("level", "number", "parent", "size", "name", "description", "keywords")
        data: dict[str, object] = {
            "x": x,
            "y": y,
            "id": layout.ids.tolist(),
            "text": [text if len(text) <= longest else text[: longest - 1] + "…" for text in layout.texts],
            "paths": layout.labels_by_level.T.tolist(),
            "probability": layout.probabilities.round(3).tolist(),
            "chosenLevel": self.chosen_level,
            "branches": [{name: getattr(branch, name) for name in described} for branch in self.branches],
            "facets": [vars(facet) for facet in layout.facets],
            "styles": [style_of(number) for number in range(max(counts) + _STYLES_OF_NEW_TOPICS)],
            "numbers": self.numbers,
            "emptyTopics": [[card.number, card.name] for card in self.cards if not card.size],
            "questions": [question._asdict() for question in self.questions],
            "commands": self.commands._asdict() | {"marks": [MARK, EDITS_MARK, ANSWERS_MARK]},
        }
        # The browser keeps a reader's work under this key, so it must not outlive these clusters.
        return data | {"key": hashlib.sha256(json.dumps(data).encode()).hexdigest()[:16]}
