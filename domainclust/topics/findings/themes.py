"""Each theme's share is worked out here. A row counts once for a theme, however many of its topics it has."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.model.assignment import Predictions
from domainclust.topics.run.measuring import Measurement
from domainclust.topics.statistics.shares import Shares, TopicCounts


def theme_records(
    theme_of: Mapping[int, str], shares: Shares, predictions: Callable[[], Predictions], measurement: Measurement | None
) -> list[dict[str, Any]]:
    """Returns the rows of themes.csv, the largest first.

    Args:
        theme_of: The theme of each topic that has one.
        shares: Those of the topics.
        predictions: Gives the rows' topics. It is called only where a row may have several.
        measurement: The checks, if there are any.
    """
    themes = list(dict.fromkeys(theme_of.values()))
    if not themes:
        return []
    count = len(shares.checks.counts.rows if shares.checks else shares.counts.rows)
    is_in_theme = np.array([[theme_of.get(number) == theme for theme in themes] for number in range(count)], np.int64)

    def by_theme(counts: TopicCounts, of_rows: Callable[[], Predictions]) -> TopicCounts:
        if not shares.several:
            return counts._replace(rows=(np.array(counts.rows) @ is_in_theme[: len(counts.rows)]).tolist())
        rows = of_rows()
        scale = counts.kept / max(int((rows.clusters != DROPPED).sum()), 1)  # The rows may be a random sample.
        return counts._replace(rows=[round(scale * each) for each in (rows.members(count) @ is_in_theme > 0).sum(0)])

    checks = None
    if measurement:
        checks = replace(
            measurement.checks,
            **{name: getattr(measurement.checks, name) @ is_in_theme > 0 for name in ("guesses", "truths", "blanks")},
            counts=by_theme(measurement.checks.counts, lambda: measurement.state.whole_predictions),
            known=by_theme(measurement.checks.known, lambda: measurement.known_predictions),
        )
    of_themes = replace(
        shares, names=dict(enumerate(themes)), counts=by_theme(shares.counts, predictions), checks=checks
    )
    # With one topic a row, a reader will add up the topics' shares, and must get the theme's.
    best = of_themes.best if shares.several else shares.best @ is_in_theme[list(shares.names)]
    columns = {"theme": themes, "rows": of_themes.rows.tolist(), "share": best.round(6).tolist()}
    ranges = of_themes.corrected
    columns["low"] = np.minimum(ranges.low, best).round(6).tolist() if ranges else [None] * len(themes)
    columns["high"] = np.maximum(ranges.high, best).round(6).tolist() if ranges else [None] * len(themes)
    records = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    return sorted(records, key=lambda record: -record["share"])
