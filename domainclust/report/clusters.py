"""The clusters for the terminal, and as clusters.json."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from domainclust.corpus.languages import list_languages
from domainclust.description.cards import ClusterCard
from domainclust.report.table import Table, one_line
from domainclust.storage.atomic import write_text

_MOST_WITH_EXAMPLES = 20
_LARGEST_NAMED = 3


def clusters_table(cards: list[ClusterCard]) -> Table:
    title, rows = f"{len(cards)} clusters", []
    if len(cards) > _MOST_WITH_EXAMPLES:
        rows = [
            [str(c.number), str(c.size), c.name, list_languages(c.languages), ", ".join(c.keywords[:6])] for c in cards
        ]
        return Table(title, ["cluster", "size", "name", "languages", "keywords"], rows)
    for card in cards:
        rows.append([str(card.number), f"{card.size} ({card.share:.0%})", "name", card.name])
        rows += [["", "", "about", card.named.description]] * bool(card.named.description)
        rows.append(["", f"~{card.words} words", "keywords", ", ".join(card.keywords)])
        beside = (list_languages(card.languages), "")
        rows += [["", left, "typical", one_line(text, 90)] for left, text in zip(beside, card.typical, strict=False)]
        rows += [["", "", "doubtful", one_line(text, 90)] for text, _ in card.doubtful[:1]]
    return Table(title, ["cluster", "size", "", ""], rows)


def found_table(cards: list[ClusterCard], sentences: int, notes: Sequence[str]) -> Table:
    """The last words of a run."""
    filled = sorted((card for card in cards if card.size), key=lambda card: -card.size)
    largest = [f"{card.name} ({card.share:.0%})" for card in filled[:_LARGEST_NAMED]]
    title = f"Found {len(filled)} cluster{'s' * (len(filled) != 1)} in {sentences:,} sentences."
    return Table(title, [], [], [f"The largest: {'; '.join(largest)}.", *notes])


def write_clusters(folder: Path, records: list[dict[str, Any]]) -> None:
    write_text(folder / "clusters.json", json.dumps(records, ensure_ascii=False, indent=1) + "\n")
