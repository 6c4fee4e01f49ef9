"""The levels of k=auto, for the terminal and as files."""

from collections.abc import Iterator
from pathlib import Path

from domainclust.clustering.auto_k import KChoice
from domainclust.corpus.languages import list_languages
from domainclust.description.tree import Branch
from domainclust.report.table import Table, one_line
from domainclust.storage.spreadsheet import write_csv

_CHILDREN_PAST_CHOSEN = 3
_MOST_CLUSTERS_TO_OPEN = 20


def tree_table(branches: list[Branch], chosen: int) -> Table:
    """Every cluster down to the chosen level and, if those are few, the largest children of each."""
    counts = [sum(branch.level == level for branch in branches) for level in range(branches[-1].level + 1)]
    deepest = chosen + (counts[chosen] <= _MOST_CLUSTERS_TO_OPEN)

    def rows(level: int, parent: int | None, indent: str) -> Iterator[list[str]]:
        children = [branch for branch in branches if branch.level == level and branch.parent == parent]
        shown = children if level <= chosen else children[:_CHILDREN_PAST_CHOSEN]
        for branch in shown:
            is_last = branch is children[-1]
            joint = "" if level == 0 else "└─" if is_last else "├─"
            node = f"{indent}{joint}{level}.{branch.number}{' *' if level == chosen else ''}"
            words = one_line(", ".join(branch.keywords[:5]), 50)
            yield [node, str(branch.size), one_line(branch.name, 40), list_languages(branch.languages), words]
            if level < deepest:
                yield from rows(level + 1, branch.number, "" if level == 0 else indent + ("· " if is_last else "│ "))
        if hidden := children[len(shown) :]:
            yield [f"{indent}└─{len(hidden)} more", str(sum(branch.size for branch in hidden)), "", "", ""]

    title = f"Levels of {', '.join(map(str, counts))} clusters; * marks the chosen one, level {chosen}"
    notes = ["levels.csv has them all. For another, add auto_k.level=N or k=N; nothing is encoded again."]
    return Table(title, ["level.cluster", "size", "name", "languages", "keywords"], list(rows(0, None, "")), notes)


def write_levels(path: Path, branches: list[Branch]) -> None:
    rows = (
        [b.level, b.number, b.parent, b.size, b.name, list_languages(b.languages), ", ".join(b.keywords)]
        for b in branches
    )
    write_csv(path, ["level", "cluster", "parent", "size", "name", "languages", "keywords"], rows)


def write_k_selection(path: Path, choice: KChoice) -> None:
    rows = ([k, stability, k == choice.k, choice.merit.get(k)] for k, stability in choice.stability.items())
    write_csv(path, ["k", "stability", "chosen", "merit"], rows)
