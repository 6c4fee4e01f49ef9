"""What the terminal shows of a fit, an edit or an update: one screen. The files have the rest."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from domainclust.model.prediction.corpus_pass import outliers_note
from domainclust.report.agreement import agreement_note
from domainclust.report.clusters import model_table
from domainclust.report.guidance import CHECKS, QUESTIONS
from domainclust.report.levels import levels_note
from domainclust.report.results import summary_table
from domainclust.report.table import Table

if TYPE_CHECKING:
    from domainclust.tasks.findings import Findings

_MOST_MOVES, _MOST_CHANGES = 3, 8
_FILL_IN = "Give a filled copy to task=edit run=DIR guide.answers=FILE."


def screen_of(findings: "Findings") -> list[Table]:
    topics = findings.topics
    if not topics.run.has_rows:
        return [model_table(topics.clusters)]
    tables = findings.analysis.tables("Found", list(_notes_on_topics(findings)))
    if findings.changes:
        tables.append(findings.changes.table(topics.clusters, examples=1).head(_MOST_CHANGES, "clusters.json"))
    elif findings.new_steps:
        tables.append(_moves_table(findings))
    if findings.compares_methods:
        tables.append(summary_table(findings.results))
    if forms := list(_forms_to_fill(findings)):
        tables.append(Table("To fill in", [], [], [*forms, _FILL_IN]))
    return tables


def _notes_on_topics(findings: "Findings") -> Iterator[str]:
    topics, model, result = findings.topics, findings.topics.bare_model, findings.best_result
    if topics.scores:
        yield from topics.scores.notes(is_checked=bool(findings.analysis.shares.checks))
    if len(model.counts) > 1:
        yield levels_note(model.counts, model.chosen_level)
    if findings.agreement and topics.by_student:
        yield agreement_note(findings.agreement, len(topics.run.corpus))
        yield " ".join(topics.by_student.notes(topics.model))
    elif not topics.run.sampling and (outliers := int(topics.predictions.outliers.sum())):
        yield outliers_note(outliers, len(topics.run.corpus))
    if result and result.purity is not None and not findings.compares_methods:
        yield f"Against your labels, purity is {result.purity:.1f}%. results.csv has more scores."


def _moves_table(findings: "Findings") -> Table:
    run, steps = findings.topics.run, findings.new_steps
    moves = sorted((move for step in steps for move in step.moved), key=lambda move: -move.rows)
    rows = [[f"{m.rows:,}", f"{m.source} {m.source_name}", f"{m.target} {m.target_name}"] for m in moves]
    notes = [step.in_words() for step in steps]
    if run.sampling:
        notes.append(f"These counts are of the {len(run.corpus):,} rows of the student's sample.")
    return Table("What moved", ["rows", "from", "to"], rows, notes).head(_MOST_MOVES, "decisions.jsonl")


def _forms_to_fill(findings: "Findings") -> Iterator[str]:
    if findings.questions:
        yield f"{QUESTIONS} has {len(findings.questions)} questions."
    if findings.to_check:
        yield f"{CHECKS} has {len(findings.to_check)} random rows. Answer them from the top."
