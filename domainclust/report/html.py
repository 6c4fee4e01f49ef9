"""report.html: one file that needs no network."""

import base64
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jinja2 import Environment, FileSystemLoader

from domainclust.clustering.auto_k import KChoice
from domainclust.corpus.languages import list_languages
from domainclust.description.cards import ClusterCard
from domainclust.description.places import SentenceMap
from domainclust.report.drawing import style_of
from domainclust.report.figures import draw_choice, draw_confusion, draw_map
from domainclust.report.table import Table, one_line
from domainclust.storage.atomic import write_text

_LONGEST_TEXT = 400
_LONGEST_EXAMPLE = 180


@dataclass(frozen=True)
class Page:
    title: str
    sentences: int
    blank_rows: int
    cards: list[ClusterCard]
    layout: SentenceMap
    summary: Table
    confusion: tuple[np.ndarray, list[str]] | None
    choice: KChoice | None

    def write(self, folder: Path) -> None:
        """The page, and its figures as files of their own."""
        draw_map(folder / "map.png", self.layout, self.cards)
        if self.confusion:
            draw_confusion(folder / "confusion.png", *self.confusion)
        stability = None
        if self.choice and self.choice.stability:
            draw_choice(folder / "k_selection.png", self.choice)
            stability = base64.b64encode((folder / "k_selection.png").read_bytes()).decode()
        environment = Environment(loader=FileSystemLoader(Path(__file__).parent / "page"), autoescape=True)
        environment.filters["short"] = lambda text: one_line(text, _LONGEST_EXAMPLE)
        environment.filters["languages"] = list_languages
        environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
        page = environment.get_template("report.html").render(page=self, data=self._data(), stability=stability)
        write_text(folder / "report.html", page)

    def _data(self) -> dict[str, object]:
        layout = self.layout
        return {
            "x": (layout.places[:, 0] * 1000).round().astype(int).tolist(),
            "y": (layout.places[:, 1] * 1000).round().astype(int).tolist(),
            "cluster": layout.clusters.tolist(),
            "text": [one_line(text, _LONGEST_TEXT) for text in layout.texts],
            "label": layout.labels,
            "styles": [style_of(card.number) for card in self.cards],
            "names": [", ".join(card.keywords[:2]) for card in self.cards],
            "centres": [[number, *(1000 * place).tolist()] for number, place in layout.label_places().items()],
        }
