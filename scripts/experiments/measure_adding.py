"""How well a topic that is added alone, by its bare name, finds its class, and how much pages of ticks add.

A corpus's labels stand in for the user's ticks. Ticked rows count in the figures.
"""

from pathlib import Path

import numpy as np

from domainclust import DomainClusterer
from domainclust.hub import silence_hub
from domainclust.rendering.table import Table
from domainclust.topics.run.codebook import CodebookEntry
from domainclust.topics.run.proposal import Proposal
from scripts.common import parser, publish
from scripts.experiments.measure_figures import with_mean
from scripts.experiments.suite import Case

PAGES = 2


def figures_on(case: Case) -> list[float]:
    """Means over the classes: F1 and precision, with no page and after each."""
    state, figures = DomainClusterer().fit(list(case.corpus.sentences()))._state, []
    for label, name in enumerate(case.corpus.label_names):
        is_about, ticks, own = case.corpus.labels == label, dict[int, bool](), []
        for _ in range(PAGES + 1):
            proposal = Proposal.of(state, CodebookEntry(name), ticks=ticks)
            has_topic = proposal.after.predictions.clusters == proposal.cluster  # A found topic may have the name.
            taken, right = has_topic.sum(), (has_topic & is_about).sum()
            own += [2 * right / (taken + is_about.sum()), right / max(taken, 1)]
            ticks |= {row: bool(is_about[row]) for row in proposal.next_page()}
        figures.append(own)
    return list(100 * np.mean(figures, axis=0))


if __name__ == "__main__":
    silence_hub()
    arguments = parser(__doc__, corpus=False)
    arguments.add_argument("corpora", type=Path, nargs="+", help="those whose labels are words")
    options = arguments.parse_args()
    cases = [Case.read(path, options.output) for path in options.corpora]
    header = ["corpus", *(f"{name}, {pages} pages" for pages in range(PAGES + 1) for name in ("F1", "precision"))]
    rows = with_mean([case.path.stem for case in cases], list(map(figures_on, cases)))
    publish(Table("One topic by its name, in percent", header, rows), options.output, "adding")
