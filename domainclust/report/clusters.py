"""The clusters as the terminal shows them."""

from domainclust.corpus.languages import list_languages
from domainclust.description.cards import ClusterCard
from domainclust.report.table import Table, one_line


def clusters_table(cards: list[ClusterCard]) -> Table:
    rows = []
    for card in cards:
        rows.append([str(card.number), f"{card.size} ({card.share:.0%})", "keywords", ", ".join(card.keywords)])
        sizes = (f"~{card.words} words", list_languages(card.languages))
        rows += [["", size, "typical", one_line(text, 90)] for size, text in zip(sizes, card.typical, strict=False)]
        rows += [["", "", "doubtful", one_line(text, 90)] for text, _ in card.doubtful[:1]]
    return Table(f"{len(cards)} clusters", ["cluster", "size", "", ""], rows)
