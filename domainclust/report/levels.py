"""The levels of k=auto, for the terminal and as files."""

from collections.abc import Sequence
from pathlib import Path

from domainclust.clustering.auto_k import KChoice
from domainclust.corpus.languages import list_languages
from domainclust.description.clusters import Cluster
from domainclust.storage.spreadsheet import write_csv


def levels_note(counts: Sequence[int], chosen: int) -> str:
    *broader, finest = map(str, counts)
    return (
        f"This is level {chosen}. Levels 0 to {len(broader)} have {', '.join(broader)} and {finest} topics. "
        "For another, add auto_k.level=N or k=N."
    )


def write_levels(path: Path, clusters: list[Cluster]) -> None:
    rows = (
        [b.level, b.number, b.parent, b.size, b.name, list_languages(b.languages), ", ".join(b.keywords)]
        + [b.description, b.author]
        for b in clusters
    )
    header = ["level", "cluster", "parent", "size", "name", "languages", "keywords", "description", "named_by"]
    write_csv(path, header, rows)


def write_k_selection(path: Path, choice: KChoice) -> None:
    rows = ([k, stability, k == choice.k, choice.partition_score.get(k)] for k, stability in choice.stability.items())
    write_csv(path, ["k", "stability", "chosen", "merit"], rows)
