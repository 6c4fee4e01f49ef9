"""The clusters for the terminal, and as clusters.json."""

import json
from pathlib import Path
from typing import Any

from domainclust.description.clusters import Cluster
from domainclust.report.shares import MOST_TOPICS
from domainclust.report.table import Table
from domainclust.storage.atomic import write_text


def model_table(clusters: list[Cluster]) -> Table:
    """For a model that was edited without any text."""
    rows = [[str(c.number), c.name, f"{c.share:.0%}"] for c in sorted(clusters, key=lambda c: -c.share)]
    notes = ["Add data.path for new assignments, a report, and fresh keywords for merged and split topics."]
    return Table(f"{len(rows)} topics", ["topic", "name", "share"], rows, notes).head(MOST_TOPICS, "clusters.json")


def write_clusters(folder: Path, records: list[dict[str, Any]]) -> None:
    write_text(folder / "clusters.json", json.dumps(records, ensure_ascii=False, indent=1) + "\n")
