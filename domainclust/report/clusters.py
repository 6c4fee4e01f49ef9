"""The clusters for the terminal, and as clusters.json."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from domainclust.corpus.languages import list_languages
from domainclust.description.clusters import Cluster
from domainclust.report.table import Table, one_line
from domainclust.storage.atomic import write_text

_MOST_WITH_EXAMPLES = 20
_LARGEST_NAMED = 3


def clusters_table(clusters: list[Cluster]) -> Table:
    title, rows = f"{len(clusters)} clusters", []
    if len(clusters) > _MOST_WITH_EXAMPLES:
        rows = [
            [str(c.number), str(c.size), c.name, list_languages(c.languages), ", ".join(c.keywords[:6])]
            for c in clusters
        ]
        return Table(title, ["cluster", "size", "name", "languages", "keywords"], rows)
    for cluster in clusters:
        rows.append([str(cluster.number), f"{cluster.size} ({cluster.share:.0%})", "name", cluster.name])
        if cluster.description:
            rows.append(["", "", "about", cluster.description])
        rows.append(["", f"~{cluster.words} words", "keywords", ", ".join(cluster.keywords)])
        beside = (list_languages(cluster.languages), "")
        rows += [
            ["", left, "typical", one_line(text, 90)] for left, text in zip(beside, cluster.typical or (), strict=False)
        ]
        rows += [["", "", "doubtful", one_line(text, 90)] for text, _ in cluster.doubtful[:1]]
    return Table(title, ["cluster", "size", "", ""], rows)


def model_table(clusters: list[Cluster]) -> Table:
    """For a model that was edited without any text."""
    rows = [[str(c.number), f"{c.share:.0%}", c.name, ", ".join(c.keywords)] for c in clusters]
    notes = ["Add data.path for new assignments, a report, and fresh keywords for merged and split clusters."]
    return Table(f"{len(rows)} clusters", ["cluster", "share", "name", "keywords"], rows, notes)


def found_table(shares: list[dict[str, Any]], sentences: int, notes: Sequence[str]) -> Table:
    """The last words of a run. ``shares`` are the rows of shares.csv."""
    filled = [record for record in shares if record["rows"]]
    largest = [f"{record['name']} ({record['share']:.0%})" for record in filled[:_LARGEST_NAMED]]
    title = f"Found {len(filled)} cluster{'s' * (len(filled) != 1)} in {sentences:,} sentences."
    return Table(title, [], [], [f"The largest: {'; '.join(largest)}.", *notes])


def write_clusters(folder: Path, records: list[dict[str, Any]]) -> None:
    write_text(folder / "clusters.json", json.dumps(records, ensure_ascii=False, indent=1) + "\n")
