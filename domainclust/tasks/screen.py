"""What the terminal shows of a fit, an edit or an update: one screen. The files have the rest."""

from collections.abc import Iterator, Sequence

from domainclust.model.distillation import Agreement
from domainclust.model.prediction.corpus_pass import outliers_note
from domainclust.report.agreement import agreement_note
from domainclust.report.changes import Changes
from domainclust.report.guidance import CHECKS, QUESTIONS
from domainclust.report.levels import levels_note
from domainclust.report.table import Table
from domainclust.run.decisions import Step
from domainclust.run.run import Run
from domainclust.run.topics import Topics

_MOST_MOVES, _MOST_CHANGES = 3, 8


def notes_on_topics(topics: Topics, is_checked: bool, agreement: Agreement | None) -> Iterator[str]:
    model = topics.bare_model
    if topics.scores:
        yield from topics.scores.notes(is_checked=is_checked)
    if len(model.counts) > 1:
        yield levels_note(model.counts, model.chosen_level)
    if agreement and topics.by_student:
        yield agreement_note(agreement, len(topics.run.corpus))
        yield " ".join(topics.by_student.notes(topics.model))
    elif not topics.run.sampling and (outliers := int(topics.predictions.outliers.sum())):
        yield outliers_note(outliers, len(topics.run.corpus))


def changes_table(changes: Changes, topics: Topics) -> Table:
    return changes.table(topics.clusters, examples=1).head(_MOST_CHANGES, "clusters.json")


def moves_table(run: Run, steps: Sequence[Step]) -> Table:
    moves = sorted((move for step in steps for move in step.moved), key=lambda move: -move.rows)
    rows = [[f"{m.rows:,}", f"{m.source} {m.source_name}", f"{m.target} {m.target_name}"] for m in moves]
    notes = [step.in_words() for step in steps]
    if run.sampling:
        notes.append(f"These counts are of the {len(run.corpus):,} rows of the student's sample.")
    return Table("What moved", ["rows", "from", "to"], rows, notes).head(_MOST_MOVES, "decisions.jsonl")


def forms_table(questions: int, checks: int) -> Table:
    notes = []
    if questions:
        notes.append(f"{QUESTIONS} has {questions} questions.")
    if checks:
        notes.append(f"{CHECKS} has {checks} random rows. Answer them from the top.")
    return Table("To fill in", [], [], [*notes, "Give a filled copy to task=edit run=DIR guide.answers=FILE."])
