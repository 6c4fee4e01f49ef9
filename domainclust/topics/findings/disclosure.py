"""The columns, clusters and quotations of the files for sending on are chosen and masked here."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from domainclust.corpus.rows import free_names
from domainclust.topics.description.clusters import Cluster
from domainclust.topics.description.facets import cells_by_column
from domainclust.topics.description.naming import name_key
from domainclust.topics.run.run import Run
from domainclust.topics.run.state import RunState
from domainclust.topics.settings.sections import PrivacySettings
from domainclust.topics.statistics.periods import label_alone

LEAST_ROWS_TO_HIDE_IN = (
    10  # A smaller group or period is not named beside a text, since that could identify its author.
)


@dataclass(frozen=True)
class Disclosure:
    """This says what a reader outside may see of a run, by its ``privacy.*`` settings."""

    run: Run
    privacy: PrivacySettings

    @property
    def shows_labels(self) -> bool:
        """Tells whether the user has let the column of labels through."""
        return self._is_chosen(self.run.corpus.label_column)

    def columns(self, rows: np.ndarray) -> dict[str, list[str]]:
        """Returns the user's columns that may stand beside some rows, given as ascending indices."""
        columns, (timeline, groups, questions) = {}, self.run.breakdown
        if questions:  # What was asked tells nothing of who answered.
            names = [*self.privacy.shown_apart(questions.names), ""]
            columns[questions.column] = [names[code] for code in questions.codes[self.run.places_in_whole(rows)]]
        if groups and groups.column not in columns:
            columns[groups.column] = self._unless_few(groups.names, groups.codes, rows)
        if timeline:
            periods = [label_alone(start, timeline.period) for start in timeline.starts]
            columns[str(self.run.settings.columns.time_column)] = self._unless_few(periods, timeline.codes, rows)
        columns = {name: cells for name, cells in columns.items() if not self._is_chosen(name)}
        if self.privacy.columns:
            return columns | cells_by_column(self.run.corpus, rows, self._is_chosen, self.privacy.shown)
        return columns

    def cluster(self, cluster: Cluster) -> Cluster:
        """Returns a cluster with its name, description, keywords and quotations as they may be shown."""
        return replace(
            cluster,
            name=self.privacy.shown(cluster.name),
            description=self.privacy.shown(cluster.description),
            keywords=list(map(self.privacy.shown, cluster.keywords)),
            typical=cluster.typical and list(map(self.privacy.shown, cluster.typical)),
            doubtful=[(self.privacy.shown(text), probability) for text, probability in cluster.doubtful],
        )

    def quotations(self, state: RunState, count: int) -> list[dict[str, Any]]:
        """Returns the rows of quotations.csv: up to ``count`` for each topic, each with its id and its columns."""
        if not self.run.has_text or not count:
            return []
        quotations = state.examples.quotations(state.model.numbers, count)
        rows = np.unique(np.array([row for quoted in quotations.values() for row, _ in quoted], np.int64))
        columns, records = self.columns(rows), []
        for cluster, quoted in quotations.items():
            for row, text in quoted:
                name, place = self.privacy.shown(state.names[cluster]), int(np.searchsorted(rows, row))
                record = {
                    "cluster": cluster,
                    "name": name,
                    "id": int(self.run.ids[row]),
                    "text": self.privacy.shown(text),
                }
                names = free_names(dict.fromkeys(columns, str), list(record))
                records.append(
                    record | {name: cells[place] for name, cells in zip(names, columns.values(), strict=True)}
                )
        return records

    def _is_chosen(self, column: str) -> bool:
        return name_key(column) in map(name_key, self.privacy.columns)

    def _unless_few(self, names: list[str], codes: np.ndarray, rows: np.ndarray) -> list[str]:
        """Names each row's group, unless that has too few of the user's rows. ``codes`` are for the whole corpus."""
        whole, counted = self.run.whole, codes
        if whole.has_split_rows:  # Input rows are counted, since ten sentences may be one person's.
            counted = codes[np.unique(whole.input_rows[~whole.is_blank], return_index=True)[1]]
        sizes = np.bincount(counted[counted >= 0], minlength=len(names))
        shown = np.where(sizes < LEAST_ROWS_TO_HIDE_IN, "", self.privacy.shown_apart(names)).tolist()
        return [shown[code] if code >= 0 else "" for code in codes[self.run.places_in_whole(rows)].tolist()]
