"""A corpus's dates. They are read before any encoding, so that a bad column is refused at once."""

import logging
import shlex
from datetime import date

import numpy as np

from domainclust.clustering.edits import DROPPED
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.dates.columns import cells_in, columns_like_dates
from domainclust.corpus.dates.parsing import NO_DATE, read_dates
from domainclust.description.periods import Timeline, TrendSettings
from domainclust.description.trends import Trends
from domainclust.engines.base import Engine
from domainclust.errors import DomainclustError
from domainclust.model.model import Model
from domainclust.model.prediction.row_files import NAME_OF_DROPPED
from domainclust.settings.settings import Settings

logger = logging.getLogger(__name__)


def timeline_of(corpus: Corpus, settings: Settings) -> Timeline | None:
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


def trends_of(timeline: Timeline, model: Model, clusters: np.ndarray) -> Trends:
    dropped = {DROPPED: NAME_OF_DROPPED} if model.drops else {}
    return Trends.of(timeline, clusters, dropped | {number: model.names[number] for number in model.numbers})


def _hint(corpus: Corpus, engine: Engine) -> None:
    if corpus.has_columns and logger.isEnabledFor(logging.INFO) and (names := columns_like_dates(corpus, engine)):
        setting = shlex.quote(f"data.time_column={names[0]}")
        logger.info("The column %r looks like dates. Add %s to see what is rising.", names[0], setting)
