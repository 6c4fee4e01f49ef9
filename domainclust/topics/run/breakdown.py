"""A corpus's dates and groups are read here, before any encoding, so that a bad column is refused at once."""

import logging
import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from domainclust.arithmetic.sampling import sample_rows
from domainclust.corpus.corpus import Corpus, other_cells_in
from domainclust.corpus.dates.columns import cells_in, columns_like_dates, days_if_dates, looks_like_dates
from domainclust.corpus.dates.parsing import read_dates
from domainclust.corpus.dates.spellings import NO_DATE
from domainclust.corpus.words import commonest_spellings
from domainclust.engines.base import Engine
from domainclust.errors import DomainclustError, require_choice
from domainclust.topics.description.naming import name_key
from domainclust.topics.run.codebook import name_of
from domainclust.topics.settings.sections import BreakdownColumns
from domainclust.topics.settings.settings import TopicSettings
from domainclust.topics.statistics.groups import Groups
from domainclust.topics.statistics.periods import Timeline, TrendSettings

logger = logging.getLogger(__name__)
MOST_GROUPS = 200
_ROWS_FOR_COLUMNS = 1000  # Limit: records of JSON need not all have the same fields.
_LEAST_ROWS_IN_GROUP = 5  # On average. A column with fewer is not offered, since it is most likely of ids.
_MOST_VALUES_UNASKED = 50  # Limit: a column with more is not looked at for a changing mix.


class Breakdown(NamedTuple):
    """A breakdown divides a corpus's sentences into periods, into groups, and by the questions that they answer."""

    timeline: Timeline | None = None
    groups: Groups | None = None
    questions: Groups | None = None

    def take(self, indices: np.ndarray) -> "Breakdown":
        """Returns the breakdown of the sentences at these indices."""
        timeline = replace(self.timeline, codes=self.timeline.codes[indices]) if self.timeline else None
        groups, questions = (
            each and replace(each, codes=each.codes[indices]) for each in (self.groups, self.questions)
        )
        return Breakdown(timeline, groups, questions)


def with_new_columns(
    breakdown: Breakdown, old: BreakdownColumns, read: Callable[[], Corpus], settings: TopicSettings
) -> Breakdown:
    """Returns the breakdown by the columns that the settings name, and reads only those that have changed.

    Args:
        breakdown: The breakdown by the old columns.
        old: The old columns.
        read: It returns the corpus, and is called only if a column must be read.
        settings: They name the new columns.
    """
    new, (timeline, groups, questions) = settings.columns, breakdown
    # A remembered column that the run's text lacked is looked for again only if the user names it again.
    if groups is None and "data.group_column" not in settings.remembered:
        old = old._replace(group_column=None)
    if timeline is None and "data.time_column" not in settings.remembered:
        old = old._replace(time_column=None)
    if (new.time_column, new.period, new.day_first) != (old.time_column, old.period, old.day_first):
        is_switched_off = new.time_column is None and old.time_column is not None
        timeline = None if is_switched_off else timeline_of(read(), settings)
    if new.group_column != old.group_column:
        groups = None if new.group_column is None else groups_of(read(), settings)
    return Breakdown(timeline, groups, questions)


def breakdown_of(corpus: Corpus, settings: TopicSettings) -> Breakdown:
    """Reads the dates and the groups from the columns that the settings name."""
    require_privacy_columns(corpus, settings)
    return Breakdown(timeline_of(corpus, settings), groups_of(corpus, settings), _questions_of(corpus))


def _questions_of(corpus: Corpus) -> Groups | None:
    if corpus.question_column is None:
        return None
    asked = [row.question or "" for row in corpus.rows() if row.sentence]
    spelling_of = commonest_spellings(filter(None, asked), str.casefold)
    code_of = {key: code for code, key in enumerate(dict.fromkeys(map(str.casefold, filter(None, asked))))}
    if not 0 < len(code_of) <= MOST_GROUPS:
        raise DomainclustError(
            f"The column {corpus.question_column!r} has {len(code_of):,} different values, and there can be 1 to "
            f"{MOST_GROUPS} questions. Choose the column that says which question a row answers."
        )
    codes = np.fromiter((code_of.get(question.casefold(), -1) for question in asked), np.int32)
    return Groups(corpus.question_column, [spelling_of[key] for key in code_of], codes)


def groups_of(corpus: Corpus, settings: TopicSettings) -> Groups | None:
    """Reads each sentence's group from data.group_column, or returns None if there is no such column to read."""
    column = settings.source.options.group_column
    if column is None:
        return None
    try:
        groups = _as_groups(str(column), list(map(name_of, cells_in(corpus, column, "data.group_column"))))
    except DomainclustError:
        if "data.group_column" not in settings.remembered:
            raise
        logger.warning("This text has no column %r, as the earlier run had, so there are no groups.", column)
        return None
    if not 0 < len(groups.names) <= MOST_GROUPS:
        raise DomainclustError(
            f"The column {column!r} has {len(groups.names):,} different values, and groups need 1 to {MOST_GROUPS}. "
            "Choose another, or put its values in bands."
        )
    logger.info("Groups: %d from %r", len(groups.names), column)
    return groups


def column_choices(columns: Mapping[str, list[str]]) -> tuple[list[str], list[tuple[str, bool | None]]]:
    """Finds the columns that can give groups, and those that can give trends.

    Args:
        columns: Each column's cells, by its name.

    Returns:
        The names of the columns of groups, and those of dates, each with its trends.day_first. Dates that read as well
        with the day first as with the month first are listed in both ways.
    """
    of_groups, of_dates = [], list[tuple[str, bool | None]]()
    for name, cells in columns.items():
        if looks_like_dates(name, cells):
            if days_if_dates(name, cells) is not None:
                of_dates.append((name, None))
            else:
                of_dates += [(name, order) for order in (True, False) if days_if_dates(name, cells, order) is not None]
        if 1 < len(set(cells) - {""}) <= min(MOST_GROUPS, len(cells) / _LEAST_ROWS_IN_GROUP):
            of_groups.append(name)
    return of_groups, of_dates


def possible_groups(corpus: Corpus) -> list[Groups]:
    """Returns the groups of each of the user's columns that has few values, apart from the text and labels."""
    values_of, cells_of, count = dict[str, dict[str, str]](), dict[str, list[str]](), 0
    for _, part, row in corpus.reread() if corpus.has_columns else ():
        if not row.text.strip():
            continue
        for column, cell in other_cells_in(part, row).items():
            values = values_of.setdefault(column, {})
            if len(values) <= _MOST_VALUES_UNASKED:
                cells, value = cells_of.setdefault(column, []), name_of(cell)
                cells += [""] * (count - len(cells))  # Earlier records may have lacked the column.
                cells.append(values.setdefault(value, value))  # Equal values share one string.
        count += 1
    return [
        _as_groups(column, cells + [""] * (count - len(cells)))
        for column, cells in cells_of.items()
        if len(values_of[column]) <= _MOST_VALUES_UNASKED
    ]


def _as_groups(column: str, cells: list[str]) -> Groups:
    """Makes groups of a column's cells. Values that differ only in case are one, under the commonest spelling."""
    spelling_of = commonest_spellings(filter(None, cells), name_key)
    code_of = {key: code for code, key in enumerate(sorted(spelling_of, key=_with_numbers_in_order))}
    codes = np.fromiter((code_of.get(name_key(cell), -1) for cell in cells), np.int32)
    return Groups(column, [spelling_of[key] for key in code_of], codes)


def _with_numbers_in_order(text: str) -> str:
    """Returns a sort key by which "group 2" comes before "group 10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text)


def timeline_of(corpus: Corpus, settings: TopicSettings) -> Timeline | None:
    """Reads each sentence's period from data.time_column, or returns None if there are no such dates to read."""
    column = settings.source.options.time_column
    if column is None:
        if settings.trends != TrendSettings() and not any(key.startswith("trends.") for key in settings.remembered):
            raise DomainclustError("The trends.* settings need dates. Add data.time_column=NAME.")
        _hint(corpus, settings.compute.engine)
        return None
    try:
        return _read_timeline(corpus, column, settings.trends)
    except DomainclustError:
        if "data.time_column" not in settings.remembered:
            raise
    logger.warning("This text has no dates under %r, as the earlier run had, so there are no trends.", column)
    return None


def _read_timeline(corpus: Corpus, column: str | int, settings: TrendSettings) -> Timeline:
    dates = read_dates(cells_in(corpus, column), settings.day_first)
    days, example = dates.days[dates.days != NO_DATE], f", such as {dates.unread!r}" if dates.unread else ""
    if len(days) <= dates.filled / 2:
        raise DomainclustError(
            f"Most cells of the column {column!r} hold no date{example}. Choose another, or write them as 2025-03-31."
        )
    first, last = (date.fromordinal(int(day)) for day in (days.min(), days.max()))
    how = f" (read as {'; '.join(dates.guesses)})" if dates.guesses else ""
    logger.info("Dates: %r, from %s to %s%s", column, first, last, how)
    if unread := dates.filled - len(days):
        logger.warning("%d cells of %r hold no date%s. Their rows count as undated.", unread, column, example)
    return Timeline.of(dates.days, settings.period)


def _hint(corpus: Corpus, engine: Engine) -> None:
    """Suggests data.time_column if a column looks like dates."""
    if corpus.has_columns and logger.isEnabledFor(logging.INFO) and (names := columns_like_dates(corpus, engine)):
        setting = shlex.quote(f"data.time_column={names[0]}")
        logger.info("The column %r looks like dates. Add %s to see what is rising.", names[0], setting)


def require_privacy_columns(corpus: Corpus, settings: TopicSettings) -> None:
    """Refuses a column of privacy.columns that the corpus lacks, unless it was only remembered from an earlier run."""
    if not settings.privacy.columns or "privacy.columns" in settings.remembered:
        return
    rows = sample_rows(len(corpus), _ROWS_FOR_COLUMNS)
    known = dict.fromkeys(name for cells in corpus.other_cells(rows) for name in cells)
    names = [*known, corpus.label_column] if corpus.label_names else list(known)
    for column in settings.privacy.columns:
        if not names:
            raise DomainclustError("privacy.columns needs a corpus with further columns. Leave it out.")
        if name_key(column) not in map(name_key, names):
            require_choice("A name in privacy.columns", column, names)
