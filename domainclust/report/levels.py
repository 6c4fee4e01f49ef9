"""The levels of k=auto, for the terminal and as files."""

from collections.abc import Iterator
from pathlib import Path

from domainclust.clustering.auto_k import KChoice
from domainclust.corpus.languages import list_languages
from domainclust.description.clusters import Cluster, Family
from domainclust.description.names import LONGEST_NAME
from domainclust.report.table import Table, one_line
from domainclust.storage.spreadsheet import write_csv

_CHILDREN_PAST_CHOSEN = 3
_MOST_CLUSTERS_TO_OPEN = 20


def tree_table(clusters: list[Cluster], chosen: int) -> Table:
    """Every cluster down to the chosen level and, if those are few, the largest parts of each."""
    counts = [sum(cluster.level == level for cluster in clusters) for level in range(clusters[-1].level + 1)]
    family, opens_chosen = Family(clusters), counts[chosen] <= _MOST_CLUSTERS_TO_OPEN

    def rows(children: list[Cluster], indent: str | None) -> Iterator[list[str]]:
        shown = children if children[0].level <= chosen else children[:_CHILDREN_PAST_CHOSEN]
        for child in shown:
            line, is_last = family.line(child), child is children[-1]
            cluster = next((each for each in line if each.level == chosen), child)
            joint = "" if indent is None else indent + ("└─" if is_last else "├─")
            node = f"{joint}{cluster.level}.{cluster.number}{' *' if cluster.level == chosen else ''}"
            words = one_line(", ".join(cluster.keywords[:5]), 50)
            yield [
                node,
                str(cluster.size),
                one_line(cluster.name, LONGEST_NAME),
                list_languages(cluster.languages),
                words,
            ]
            is_open = line[-1].level < chosen or (opens_chosen and cluster.level == chosen)
            if is_open and (parts := family.parts(child)):
                yield from rows(parts, "" if indent is None else indent + ("· " if is_last else "│ "))
        if hidden := children[len(shown) :]:
            yield [f"{indent}└─{len(hidden)} more", str(sum(cluster.size for cluster in hidden)), "", "", ""]

    title = f"Levels of {', '.join(map(str, counts))} clusters; * marks the chosen one, level {chosen}"
    notes = ["levels.csv has them all. For another, add auto_k.level=N or k=N; nothing is encoded again."]
    found = list(rows([cluster for cluster in clusters if cluster.level == 0], None))
    return Table(title, ["level.cluster", "size", "name", "languages", "keywords"], found, notes)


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
