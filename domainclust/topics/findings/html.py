"""The page is built here, as one file that needs no network. It is report.html, and the app adds its screens to it."""

import base64
import hashlib
import html
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from domainclust.clustering.auto_k import WEAK_STRUCTURE, KChoice
from domainclust.corpus.languages import list_languages
from domainclust.rendering.drawing import style_of
from domainclust.rendering.table import Table, one_line
from domainclust.storage.atomic import write_text
from domainclust.topics.findings.figures import draw_choice, draw_map
from domainclust.topics.findings.overview import Overview
from domainclust.topics.findings.shares import percent

REPORT = "report.html"
FINDINGS_PAGE = "findings.html"  # The report without Explore, and so without any row but the quotations.
_FOLDER = Path(__file__).parent / "page"
_SCRIPTS = ("dom", "screens", "search", "explorer", "marks", "labels", "map", "gestures", "tree", "filters", "list")
_STYLES = 300  # Of marks. Higher numbers use them again.


@dataclass(frozen=True)
class NotebookPage:
    """This wraps the report's HTML, so that a notebook shows it."""

    page: str

    def _repr_html_(self) -> str:
        """Puts the page in a frame of its own, so that it and the notebook keep their styles and scripts apart."""
        options = 'sandbox="allow-scripts allow-downloads" style="width:100%;height:860px;border:0"'
        return f'<iframe title="Topics" {options} srcdoc="{html.escape(self.page)}"></iframe>'

    def __repr__(self) -> str:
        return "<domainclust report: it shows in a notebook>"


@dataclass(frozen=True)
class Page:
    """A page holds all that the report shows."""

    title: str
    overview: Overview
    data: dict[str, Any]  # For the scripts: the rows, and their topics.
    places: np.ndarray  # Of the rows on the map.
    clusters_on_map: np.ndarray
    summary: Table | None
    confusion: tuple[np.ndarray, list[str]] | None  # With a column for each of the overview's clusters.
    choice: KChoice | None

    def write(self, folder: Path) -> None:
        """Writes report.html, and its figures as files of their own."""
        curve = None
        self.write_map(folder / "map.png")
        if self.choice and self.choice.stability:
            draw_choice(folder / "k_selection.png", self.choice)
            curve = base64.b64encode((folder / "k_selection.png").read_bytes()).decode()
        write_text(folder / REPORT, self.html(curve))
        write_text(folder / FINDINGS_PAGE, self.html(curve, with_rows=False))

    def write_map(self, path: Path) -> None:
        """Writes the map as a picture."""
        draw_map(path, self.places, self.clusters_on_map, [each for each in self.overview.clusters if each.size])

    def html(self, curve: str | None = None, with_rows: bool = True) -> str:
        """Returns the page as one file.

        Args:
            curve: The picture of how k was chosen, as a PNG in base64.
            with_rows: Whether it has Explore, with the rows.
        """
        values: dict[str, Any] = {
            "page": self,
            "overview": self.overview,
            "curve": curve,
            "weak_structure": WEAK_STRUCTURE,
            "in_app": False,
        }
        return whole_page(_FOLDER / "report.html", ["report"], title=self.title, with_rows=with_rows, **values)


def whole_page(template: Path, scripts: Sequence[str], shared: Sequence[str] = _SCRIPTS, **values: Any) -> str:
    """Renders a page with its scripts inside it.

    Args:
        template: The path of a template that extends page.html.
        scripts: The names of scripts that lie beside the template. They run after the shared ones.
        shared: Those that lie beside page.html.
        **values: The template's variables.
    """
    files = [*(_FOLDER / f"{name}.js" for name in shared), *(template.with_name(f"{name}.js") for name in scripts)]
    script = "\n".join(['"use strict";', *(file.read_text(encoding="utf-8") for file in files)])
    # The page's policy lets only this script run, should a user's text ever get into it as markup.
    checksum = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = _environment(template.parent).get_template(template.name)
    return page.render(script=script, checksum=checksum, styles=list(map(style_of, range(_STYLES))), **values)


def overview_html(overview: Overview) -> str:
    """Renders the overview alone, for the app's screen of findings."""
    return _environment(_FOLDER).get_template("overview.html").render(overview=overview, with_rows=True, in_app=True)


@cache
def _environment(folder: Path) -> Environment:
    loader = FileSystemLoader([folder, _FOLDER])
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters |= {"short": one_line, "languages": list_languages, "percent": percent, "count": "{:,}".format}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return environment
