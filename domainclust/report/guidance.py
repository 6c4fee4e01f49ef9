"""How a user's topics have fared, and the questions for the next round."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from domainclust.clustering.validation import LEAST_ANSWERS, Validation
from domainclust.description.cards import ClusterCard
from domainclust.report.table import Table
from domainclust.storage.atomic import write_text
from domainclust.storage.spreadsheet import write_csv

QUESTIONS = "questions.csv"
_MOST_NAMED = 5


class Question(NamedTuple):
    id: int
    text: str
    suggestion: str


class TopicsOutcome(NamedTuple):
    cards: list[ClusterCard]  # Of all clusters, the topics first.
    given: list[int]  # For each topic, its labelled rows.
    validation: Validation | None

    def record(self) -> dict[str, Any]:
        """guidance.json. Accuracy is in percent."""
        found = self.validation
        figures = [round(100 * each, 1) for each in (found.accuracy, found.least, found.most)] if found else [None] * 3
        topics = [
            {"cluster": card.number, "name": card.name, "size": card.size, "given": given} | self._checked(card.number)
            for card, given in zip(self.cards, self.given, strict=False)
        ]
        return dict(zip(("accuracy", "least", "most"), figures, strict=True)) | {"topics": topics}

    def table(self) -> Table:
        record, rows = self.record(), []
        for topic in record["topics"]:
            right = f"{topic['right']} of {topic['checked']}" if topic["checked"] else ""
            taken_for = ", ".join(f"{name} ({count})" for name, count in list(topic["taken_for"].items())[:3])
            rows.append(
                [str(topic["cluster"]), topic["name"], str(topic["size"]), str(topic["given"]), right, taken_for]
            )
        header = ["cluster", "topic", "size", "labelled", "right when left out", "taken for"]
        width = len(header) if self.validation else -2
        return Table("Your topics", header[:width], [row[:width] for row in rows], list(self._notes(record)))

    def write(self, folder: Path) -> None:
        write_text(folder / "guidance.json", json.dumps(self.record(), ensure_ascii=False, indent=1) + "\n")

    def _checked(self, topic: int) -> dict[str, Any]:
        counts = self.validation.confusion[topic] if self.validation else np.zeros(len(self.cards), dtype=int)
        wrong = [other for other in np.argsort(-counts, kind="stable") if other != topic and counts[other]]
        taken_for = {self.cards[other].name: int(counts[other]) for other in wrong}
        return {"checked": int(counts.sum()), "right": int(counts[topic]), "taken_for": taken_for}

    def _notes(self, record: dict[str, Any]) -> list[str]:
        topics, notes = len(self.given), []
        if self.validation:
            notes.append(
                "About {accuracy:.0f}% of the other rows in your topics are right ({least:.0f} to {most:.0f}%), "
                "by cross-validation on the labelled ones.".format(**record)
            )
            if pairs := self._confused(self.validation):
                notes.append(f"Most confused: {'; '.join(pairs)}.")
        else:
            notes.append(f"The accuracy is not known. It needs {LEAST_ANSWERS} labelled rows, two or more a topic.")
        if empty := [repr(card.name) for card in self.cards[:topics] if not card.size]:
            notes.append(f"Empty, since no text is like it: {', '.join(empty)}. If some is, give keywords or examples.")
        if others := self.cards[topics:]:
            notes.append(
                f"{sum(card.share for card in others):.0%} of the rows fit no topic, and are in clusters from {topics} "
                "on. guide.others=false gives each the nearest topic."
            )
        return notes

    def _confused(self, validation: Validation) -> list[str]:
        counts = validation.confusion[:, : len(self.given)]
        both_ways = np.triu(counts + counts.T, 1)
        pairs = sorted(np.argwhere(both_ways > 1).tolist(), key=lambda pair: -both_ways[tuple(pair)])
        return [f"{self.cards[a].name} and {self.cards[b].name} ({both_ways[a, b]})" for a, b in pairs[:_MOST_NAMED]]


def write_questions(folder: Path, questions: Sequence[Question]) -> None:
    needs_mark = not all(f"{each.text}{each.suggestion}".isascii() for each in questions)  # Or Excel guesses wrong.
    header = ["\ufeff" * needs_mark + "id", "text", "suggestion", "answer"]
    write_csv(folder / QUESTIONS, header, ([*question, ""] for question in questions))
