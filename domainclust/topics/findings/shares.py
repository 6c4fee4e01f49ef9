"""Shares, and the accuracy that checks measure, are turned here into records for files and a table with its notes."""

from collections.abc import Callable, Sequence
from typing import Any

from domainclust.rendering.table import Table, one_line
from domainclust.topics.description.names import LONGEST_NAME
from domainclust.topics.statistics.ranges import checks_to_halve, wilson_range
from domainclust.topics.statistics.shares import Shares

MOST_TOPICS = 12  # In the terminal, so that all fits on one screen.


def percent(share: float) -> str:
    """Writes a share as a percentage with one decimal."""
    return f"{share:.1%}"


def share_records(shares: Shares) -> list[dict[str, Any]]:
    """Returns the rows of shares.csv, the largest first."""
    columns = {"cluster": list(shares.names), "name": list(shares.names.values()), "rows": shares.rows.tolist()}
    columns["share"] = shares.best.round(6).tolist()
    for end in ("low", "high"):
        columns[end] = (
            getattr(shares.corrected, end).round(6).tolist() if shares.corrected else [None] * len(shares.names)
        )
    if shares.earlier:
        columns["earlier_share"] = shares.counted_earlier.round(6).tolist()
    records = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    return sorted(records, key=lambda record: -record["share"])


def leading_first(shares: Shares) -> list[dict[str, Any]]:
    """Returns the ``share_records`` in the order for a reader, in which a stock reply comes last, however common."""
    return sorted(share_records(shares), key=lambda record: record["cluster"] in shares.stock_topics)


def accuracy_record(shares: Shares) -> dict[str, Any] | None:
    """Returns the content of accuracy.json, or None without checks.

    A row is right if it has exactly the topics that the user gave it.
    """
    if not (checks := shares.checks):
        return None
    guessed, present = checks.guesses.sum(axis=0).tolist(), checks.truths.sum(axis=0).tolist()
    right = (checks.guesses & checks.truths).sum(axis=0).tolist()
    accuracy = float((checks.guesses == checks.truths).all(axis=1).mean())
    # A row that was left blank may have been guessed wrong, or right.
    asked, rows_right = len(checks) + checks.passed_over, accuracy * len(checks)
    low = float(wilson_range(rows_right / asked, asked)[0])
    high = float(wilson_range(min((rows_right + checks.passed_over) / asked, 1), asked)[1])
    figures = {"accuracy": accuracy, "low": low, "high": high, "f1": 2 * sum(right) / max(sum(guessed + present), 1)}
    topics = [
        {"cluster": n, "name": name, "guessed": guessed[n], "present": present[n], "right": right[n]}
        for n, name in shares.names.items()
    ]
    counts = {"checks": len(checks), "checks_to_halve": checks_to_halve(len(checks), shares.unchecked)}
    return counts | {name: round(share, 4) for name, share in figures.items()} | {"topics": topics}


def shares_table(
    shares: Shares,
    keywords_of: Callable[[int], Sequence[str]],
    verb: str,
    notes: Sequence[str],
    most: int = MOST_TOPICS,
) -> Table:
    """Returns the table of the largest topics, for the terminal.

    Args:
        shares: The topics' shares.
        keywords_of: Gives a cluster's keywords. They are left out where ranges or earlier shares need the room.
        verb: The start of the title, such as "Found".
        notes: Notes to add after those on the shares.
        most: The most topics to list.
    """
    records, rows = leading_first(shares), []
    has_keywords = not shares.checks and not shares.earlier and any(map(keywords_of, shares.names))
    for record in (record for record in records if record["rows"] or record["share"]):
        row = [str(record["cluster"]), one_line(record["name"], LONGEST_NAME), f"{record['rows']:,}"]
        row.append(percent(record["share"]))
        if shares.checks:
            row.append(f"{100 * record['low']:.1f} to {100 * record['high']:.1f}")
        if shares.earlier:
            row.append(percent(record["earlier_share"]))
        if has_keywords:
            row.append(_keywords_beside(record["name"], keywords_of(record["cluster"])))
        rows.append(row)
    if shares.checks:
        header = ["topic", "name", f"{shares.unit} by the model", "share", "95% range"]
    else:
        header = ["topic", "name", shares.unit, "share"]
    if shares.earlier:
        header.append("earlier")
    if has_keywords:
        header.append("keywords")
    filled, total = len(rows), shares.counts.kept + shares.counts.dropped
    plural = "" if filled == 1 else "s"
    title = f"{verb} {filled} topic{plural} in {total:,} {shares.unit}."
    return Table(title, header, rows, [" ".join(share_notes(shares)), *notes]).head(most, "shares.csv")


def _keywords_beside(name: str, keywords: Sequence[str]) -> str:
    further = [keyword for keyword in keywords if keyword.casefold() not in name.casefold()]
    return one_line(", ".join(further[:3]), LONGEST_NAME // 2)


def share_notes(shares: Shares) -> list[str]:
    """Says what the shares are of, and how far they can be trusted."""
    counts, unit = shares.counts, shares.unit
    base = f"Shares are of the {counts.kept:,} {unit} with text"
    notes = [f"{base}, without {counts.dropped:,} that are dropped or set aside." if counts.dropped else f"{base}."]
    if shares.estimated_from:
        notes.append(
            f"Here all counts, groups and trends are estimated from {shares.estimated_from:,} random {unit}. "
            "The files that you take away count every one, so quote those."
        )
    for number in sorted(shares.stock_topics):
        share = percent(shares.best[list(shares.names).index(number)])
        notes.append(f"{shares.names[number]} ({share}) is nearly all one reply, so it is listed last.")
    if shares.several:
        notes.append("A row may have several topics or none, so they need not sum to 100%.")
    if accuracy := accuracy_record(shares):
        notes += _notes_on_checks(shares, accuracy)
    else:
        notes.append("They are counts of the model's guesses, and can be far off without random checks.")
        if shares.withdrawn:
            notes.append(shares.withdrawn)
    if shares.earlier:
        notes.append(
            f"The earlier share is the count of the guesses in the earlier run's {shares.earlier.kept:,} {unit}."
        )
    return notes


def notes_on_teaching(shares: Shares) -> list[str]:
    """Says if a language model taught the topics, since readers of what is sent on cannot see the decisions."""
    if not shares.model_answers:
        return []
    return [f"The topics were taught with {shares.model_answers:,} {shares.unit} that a language model labelled."]


def _notes_on_checks(shares: Shares, accuracy: dict[str, Any]) -> list[str]:
    assert shares.checks is not None
    notes = [f"They are corrected by {accuracy['checks']:,} random checks, and the counts of {shares.unit} are not."]
    if junk := round(shares.checks.counts.kept - shares.base):
        notes.append(
            f"By the checks, about {junk:,} more {shares.unit} should be dropped. The shares leave those out too."
        )
    measured = "{accuracy:.0%} ({low:.0%} to {high:.0%})".format(**accuracy)
    if shares.several:
        notes.append(f"Of the checked rows, {measured} get exactly their topics. The micro F1 is {accuracy['f1']:.0%}.")
    else:
        notes.append(f"The model is right on {measured} of the checked rows.")
    if shares.checks.is_of_earlier_fit:
        notes.append("That is the model from before the checks, since later answers may have followed from them.")
    if accuracy["checks_to_halve"]:
        notes.append(f"About {accuracy['checks_to_halve']:,} more checks would halve the ranges.")
    if shares.checks.passed_over:
        notes.append(
            f"{shares.checks.passed_over:,} of the rows to check were passed over. The ranges allow for any answer to "
            "those, so answering them narrows the ranges most."
        )
    return notes
