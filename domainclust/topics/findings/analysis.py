"""The figures that one can quote are gathered here: shares, groups and trends, with their files and their workbook."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.corpus.corpus import Corpus
from domainclust.rendering.table import Table
from domainclust.storage.atomic import write_text
from domainclust.storage.spreadsheet import write_records
from domainclust.topics.findings.groups import group_notes, group_records, groups_table
from domainclust.topics.findings.shares import (
    MOST_TOPICS,
    accuracy_record,
    notes_on_teaching,
    share_notes,
    share_records,
    shares_table,
)
from domainclust.topics.findings.themes import theme_records
from domainclust.topics.findings.trends import note_on_periods, trend_records, trend_sheet, trends_table
from domainclust.topics.findings.workbook import write_workbook
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.model.assignment import Predictions
from domainclust.topics.run.breakdown import Breakdown, possible_groups
from domainclust.topics.run.measuring import Measurement
from domainclust.topics.settings.sections import PrivacySettings
from domainclust.topics.settings.settings import TopicSettings
from domainclust.topics.statistics.groups import Groups, GroupShares
from domainclust.topics.statistics.shares import Shares, Tally
from domainclust.topics.statistics.subsets import CheckedRows
from domainclust.topics.statistics.trends import Trends

BY_QUESTION = "by_question.csv"
_HEADINGS = {"rows": "rows by the model", "earlier_share": "earlier share"}
_QUOTED_BESIDE_TOPIC = 3
_MOST_SHOWN = 3  # Of the differences between groups, and of the trends.


@dataclass(frozen=True)
class Analysis:
    """An analysis holds the shares, groups and trends of a run or of a prediction.

    Only groups and trends need each row's topics, so ``predictions`` is called only for them.
    """

    shares: Shares
    corpus: Corpus
    breakdown: Breakdown
    predictions: Callable[[], Predictions]
    keywords_of: Callable[[int], Sequence[str]]  # By cluster.
    measurement: Measurement | None = None  # With checks.
    theme_of: Mapping[int, str] = field(default_factory=dict)  # By cluster.

    @cached_property
    def themes(self) -> list[dict[str, Any]]:
        """Gives the rows of themes.csv, of which there are none without themes."""
        return theme_records(self.theme_of, self.shares, self.predictions, self.measurement)

    @cached_property
    def by_question(self) -> GroupShares | None:
        """Gives each topic's share under each question, unless there is just one or the groups are those already."""
        _, groups, questions = self.breakdown
        if questions is None or len(questions.names) < 2 or (groups and groups.column == questions.column):
            return None
        return GroupShares.of(
            questions, self._tally_of(self.predictions(), questions), self.shares.names, self._checked
        )

    @cached_property
    def groups(self) -> GroupShares | None:
        """Gives each topic's share in each group, or None without groups."""
        groups = self.breakdown.groups
        return GroupShares.of(groups, self._tally, self.shares.names, self._checked) if groups else None

    @cached_property
    def trends(self) -> Trends | None:
        """Gives each topic's share in each period, or None without dates."""
        timeline, groups, _ = self.breakdown
        if not timeline:
            return None
        return Trends(
            timeline, self.shares.names, self._tally, groups, self._checked, partial(possible_groups, self.corpus)
        )

    def shown_by(self, privacy: PrivacySettings) -> "Analysis":
        """Returns the same figures, with the names of the topics, themes and groups as they may be sent on."""
        names, theme_of = (
            {n: privacy.shown(name) for n, name in own.items()} for own in (self.shares.names, self.theme_of)
        )
        own = self.breakdown.groups, self.breakdown.questions
        groups, questions = (each and replace(each, names=privacy.shown_apart(each.names)) for each in own)
        keep_names = all(
            new.names == old.names for new, old in zip((groups, questions), own, strict=True) if new and old
        )
        if keep_names and (names, theme_of) == (self.shares.names, self.theme_of):
            return self
        breakdown = self.breakdown._replace(groups=groups, questions=questions)
        return replace(self, shares=replace(self.shares, names=names), breakdown=breakdown, theme_of=theme_of)

    def trend_records(self) -> list[dict[str, Any]] | None:
        """Returns the rows of trends.csv, or None without dates."""
        return trend_records(self.trends) if self.trends else None

    def trend_of(self, cluster: int) -> dict[str, str | None]:
        """Returns the field that trends add to a cluster's entry in clusters.json, if there are dates."""
        return {"trend": self.trends.direction_of(cluster)} if self.trends else {}

    def record_of(self, cluster: int) -> dict[str, Any]:
        """Returns a topic's share, as shares.csv has it, and its trend, for its entry in clusters.json."""
        share = self.shares.best[list(self.shares.names).index(cluster)]
        return {"share": float(share.round(6))} | self.trend_of(cluster)

    def tables(self, verb: str, notes: Sequence[str], has_more: bool = False) -> list[Table]:
        """Returns the tables of shares, groups and trends for the terminal.

        Fewer topics are listed if other tables share the screen.

        Args:
            verb: The start of the title, such as "Found".
            notes: Notes that follow the topics.
            has_more: Whether the caller shows tables of its own too.
        """
        tables = []
        for file, groups in ((BY_QUESTION, self.by_question), ("groups.csv", self.groups)):
            if groups:
                tables.append(groups_table(groups, self.shares.stock_topics).head(_MOST_SHOWN, file))
        if self.trends:
            tables.append(trends_table(self.trends).head(_MOST_SHOWN, "report.html"))
        is_crowded = has_more or any(table.rows for table in tables)
        return [
            shares_table(self.shares, self.keywords_of, verb, notes, MOST_TOPICS // 2 if is_crowded else MOST_TOPICS),
            *tables,
        ]

    def write(
        self, folder: Path, settings: TopicSettings, title: str, quotations: Sequence[dict[str, Any]] = ()
    ) -> None:
        """Writes shares.csv, and whichever of the other tables and the workbook apply.

        Args:
            folder: Where they go.
            settings: They say whether there is an export, and what the workbook may hold.
            title: The corpus's name, for the workbook's sheet on the method.
            quotations: The rows of quotations.csv.
        """
        write_records(folder / "shares.csv", share_records(self.shares))
        if accuracy := accuracy_record(self.shares):
            write_text(folder / "accuracy.json", json.dumps(accuracy, ensure_ascii=False, indent=1) + "\n")
        tables: dict[str, Any] = {
            "quotations.csv": self._in_order(quotations),
            "themes.csv": self.themes,
            "trends.csv": self.trend_records(),
        }
        tables["groups.csv"] = self.groups and group_records(self.groups)
        tables[BY_QUESTION] = self.by_question and group_records(self.by_question, "question")
        for name, records in tables.items():
            if records:
                write_records(folder / name, records)
        is_divided = self.groups or self.by_question or self.themes
        if settings.output.export or is_divided or self.shares.checks or self.shares.withdrawn:
            self.write_workbook(folder, settings.privacy, title, quotations)

    def write_workbook(
        self, folder: Path, privacy: PrivacySettings, title: str, quotations: Sequence[dict[str, Any]]
    ) -> None:
        """Writes findings.xlsx, with only what may be sent on. The arguments are as for ``write``."""
        shown, quotations = self.shown_by(privacy), self._in_order(quotations)
        sheets = {"Topics": shown._topics_sheet(quotations, privacy), "Themes": shown.themes, "Quotations": quotations}
        sheets["Questions"] = _groups_sheet(shown.by_question, "question")
        sheets["Groups"] = _groups_sheet(shown.groups, "group")
        sheets["Trends"] = trend_sheet(shown.trends) if shown.trends else []
        write_workbook(folder, sheets, shown._method(privacy.shown(title), bool(quotations)))

    def _in_order(self, quotations: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
        place_of = {record["cluster"]: place for place, record in enumerate(share_records(self.shares))}
        return sorted(quotations, key=lambda quotation: place_of[quotation["cluster"]])

    @cached_property
    def _tally(self) -> Tally:
        return self._tally_of(self.predictions(), self.breakdown.groups)

    def _tally_of(self, predictions: Predictions, groups: Groups | None = None) -> Tally:
        """Tallies the rows. Those of one input row are siblings, unless they are in different ``groups``."""
        corpus, siblings = self.corpus, None
        if corpus.has_split_rows:
            families = np.c_[corpus.input_rows[~corpus.is_blank], groups.codes if groups else np.zeros(len(corpus))]
            _, family_of, sizes = np.unique(families, axis=0, return_inverse=True, return_counts=True)
            siblings = sizes[family_of.ravel()]
        count = len(self.shares.checks.counts.rows if self.shares.checks else self.shares.counts.rows)
        return Tally(predictions.members(count), predictions.clusters != DROPPED, siblings)

    @cached_property
    def _checked(self) -> CheckedRows | None:
        if self.measurement is None:
            return None
        ids, checked_ids = self.corpus.ids, np.array(self.measurement.checked_ids)
        places = np.where(np.isin(checked_ids, ids), np.searchsorted(ids, checked_ids), -1)
        tally = self._tally_of(self.measurement.state.whole_predictions)
        return CheckedRows(self.shares, tally, np.isin(ids, self.measurement.known_ids), places)

    def _topics_sheet(self, quotations: Sequence[dict[str, Any]], privacy: PrivacySettings) -> list[dict[str, Any]]:
        records = []
        for share in share_records(self.shares):
            record = {name: share[name] for name in ("cluster", "name")}
            record["keywords"] = ", ".join(map(privacy.shown, self.keywords_of(share["cluster"])))
            record |= {_HEADINGS.get(name, name): value for name, value in share.items() if value is not None}
            record |= {"theme": self.theme_of.get(share["cluster"])} if self.theme_of else {}
            record |= {"share is of": round(self.shares.base)} | self.trend_of(share["cluster"])
            texts = [quotation["text"] for quotation in quotations if quotation["cluster"] == share["cluster"]]
            records.append(record | {f"quotation {n}": text for n, text in enumerate(texts[:_QUOTED_BESIDE_TOPIC], 1)})
        return records

    def _method(self, title: str, has_quotations: bool) -> list[str]:
        lines = [f"A model gave each row of {title} its topics, with domainclust.", *notes_on_teaching(self.shares)]
        lines.append(" ".join(share_notes(self.shares)))
        if self.shares.checks:
            lines.append(
                "From low to high is a 95% range for the share among these rows, had a person read them all as they "
                "read the checks. It does not cover how well these rows stand for a wider population."
            )
        if has_quotations:
            lines.append("Quotations are typical rows, chosen to differ from each other. They are not a random sample.")
        if self.themes:
            lines.append("A theme's share counts each row once, however many of the theme's topics it has.")
        if self.by_question:
            lines.append(
                "Under Questions, a share is of the answers to that question, and differs is against the others."
            )
        if self.groups:
            lines.append(
                f"Groups are the values of {self.groups.groups.column!r}. " + " ".join(group_notes(self.groups))
            )
        if self.trends:
            notes = trends_table(self.trends).notes
            lines.append(
                f"{note_on_periods(self.trends)} A topic is rising or falling if its share has lastingly changed "
                "1.2-fold or more, which chance would give any topic less than once in twenty times. " + " ".join(notes)
            )
        return lines


def _groups_sheet(shares: GroupShares | None, heading: str) -> list[dict[str, Any]]:
    if shares is None:
        return []
    rows_of = dict(zip(shares.groups.names, shares.rows.tolist(), strict=True))
    return [record | {"share is of": rows_of[record[heading]]} for record in group_records(shares, heading)]
