"""Words one short note on what was read, in which a wrong guess shows at once."""

from collections.abc import Iterable

from domainclust.corpus.rows import Reading

_LONGEST_TEXT = 100
_MOST_KINDS = 3
_MOST_NOTES = 8


def what_was_read(readings: list[Reading], files: int, rows: int, blank_rows: int, labels: int, first_text: str) -> str:
    """Returns the note that tells the user how the input was taken.

    Args:
        readings: What each reader took its file for.
        files: The number of files.
        rows: The number of rows with text.
        blank_rows: The number of rows without.
        labels: The number of distinct labels.
        first_text: The first row's text, which is shown as an example.
    """
    kinds = _listed(f"{each.format} ({each.encoding})" if each.encoding else each.format for each in readings)
    where = f" in {files:,} files" if files > 1 else ""
    blanks = f" with text and {blank_rows:,} without" if blank_rows else ""
    noun = "row" if rows == 1 else "rows"
    lines = [f"Read {rows:,} {noun}{blanks}{where}, as {kinds}."]
    text_columns = _listed(" + ".join(map(repr, each.text_columns)) for each in readings if each.text_columns)
    if readings[0].questions:
        lines.append(f"Each answer is a row. Questions: {', '.join(map(repr, readings[0].questions))}")
    elif text_columns:
        asked = readings[0].question_column
        lines.append(f"Text: {text_columns}" + (f", which answers the question in {asked!r}" if asked else ""))
    lines += list(dict.fromkeys(note for each in readings for note in each.notes))[:_MOST_NOTES]
    label_columns = _listed(repr(each.label_column) for each in readings if each.label_column is not None)
    source = label_columns or "the names of the files or folders"
    lines.append(
        f"Labels: {labels:,} from {source}, for scoring only (data.labels=false)" if labels else "Labels: none"
    )
    shown = first_text if len(first_text) <= _LONGEST_TEXT else first_text[: _LONGEST_TEXT - 1] + "…"
    lines.append(f"First: {shown!r}")
    if first_text.count("\t") and not text_columns:
        lines.append("It holds a tab. If this is a table, set data.format=tsv, and data.header=false if need be.")
    return "\n  ".join(lines)


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return " and ".join(distinct[:_MOST_KINDS]) + (" and others" if len(distinct) > _MOST_KINDS else "")
