"""report.html: one file that needs no network."""

import base64
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from jinja2 import Environment, FileSystemLoader

from domainclust.corpus.corpus import Corpus
from domainclust.report.clusters import ClusterCard
from domainclust.report.layout import SentenceMap, style_of
from domainclust.report.table import Table, one_line
from domainclust.storage.atomic import write_text

_LONGEST_TEXT = 400
_LONGEST_EXAMPLE = 180


@dataclass(frozen=True)
class Page:
    title: str
    corpus: Corpus
    cards: list[ClusterCard]
    layout: SentenceMap
    summary: Table
    confusion: tuple[np.ndarray, list[str]] | None
    stability_figure: Path | None

    def write(self, path: Path) -> None:
        environment = Environment(loader=FileSystemLoader(Path(__file__).parent / "page"), autoescape=True)
        environment.filters["short"] = lambda text: one_line(text, _LONGEST_EXAMPLE)
        environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
        stability = self.stability_figure and base64.b64encode(self.stability_figure.read_bytes()).decode()
        write_text(
            path, environment.get_template("report.html").render(page=self, data=self._data(), stability=stability)
        )

    def _data(self) -> dict[str, object]:
        layout, texts = self.layout, self.corpus.take(self.layout.rows.tolist())
        return {
            "x": (layout.places[:, 0] * 1000).round().astype(int).tolist(),
            "y": (layout.places[:, 1] * 1000).round().astype(int).tolist(),
            "cluster": layout.clusters.tolist(),
            "text": [one_line(texts[row], _LONGEST_TEXT) for row in layout.rows],
            "label": [self.corpus.label_names[code] if code >= 0 else "" for code in self.corpus.labels[layout.rows]],
            "styles": [style_of(card.number) for card in self.cards],
            "names": [", ".join(card.keywords[:2]) for card in self.cards],
            "centres": [[number, *(1000 * place).tolist()] for number, place in layout.label_places().items()],
        }
