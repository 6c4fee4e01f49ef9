"""These scores tell how well the user's topics are learned."""

import json
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.storage.atomic import write_text
from domainclust.topics.description.clusters import Cluster
from domainclust.topics.guidance.pins import ANSWER, NO_GUESS
from domainclust.topics.guidance.validation import LEAST_ANSWERS
from domainclust.topics.model.guidance import Guidance
from domainclust.topics.model.prediction.own_tables import NAME_OF_DROPPED
from domainclust.topics.run.state import RunState
from domainclust.topics.statistics.ranges import wilson_range

_MOST_NAMED = 2
# A topic is listed as weak with fewer answers, or if it finds less of them when they are left out.
_ENOUGH_ANSWERS, _GOOD_RECALL = 3, 0.7


@dataclass(frozen=True)
class TopicScores:
    """These scores of the user's topics go into guidance.json, and into a few lines for the terminal."""

    clusters: list[Cluster]  # All of the chosen level.
    guidance: Guidance
    mean_probability: float | None  # Of the rows in the user's topics that have no answer. None if there are none.

    @classmethod
    def of(cls, state: RunState) -> "TopicScores | None":
        """Scores a run's topics. Returns None until the user has given answers or topics."""
        run, guidance, predictions = state.run, state.model.guidance, state.predictions
        if not guidance.is_steered:
            return None
        is_pinned = np.isin(run.ids, guidance.pins.ids) & np.isin(run.hashes, guidance.pins.hashes)
        is_judged = np.isin(predictions.clusters, guidance.user_clusters) & ~is_pinned
        if not is_judged.any():
            return cls(state.sized_clusters, guidance, None)
        mean = np.average(predictions.probabilities[is_judged], weights=run.row_weights[is_judged])
        return cls(state.sized_clusters, guidance, float(mean))

    def record(self) -> dict[str, Any]:
        """Returns the content of guidance.json. The accuracy and its range are in percent, or None while unknown."""
        topics = [self._record_of(topic) for topic in self._topics]
        given, checked, right = (sum(topic[name] for topic in topics) for name in ("given", "checked", "right"))
        # Where most answers are the only one of their topic, many classes have yet to be named.
        if not checked or checked < given / 2:
            return {"accuracy": None, "least": None, "most": None, "topics": topics}
        accuracy = right / checked if self.mean_probability is None else self.mean_probability
        if len(self.guidance.heeded_model_answers):  # Answers that are wrong in one way make a fit sure, not right.
            accuracy = min(accuracy, right / checked)
        least, most = map(float, wilson_range(accuracy, checked, level=0.9))
        figures = {"accuracy": accuracy, "least": least, "most": most}
        return {name: round(100 * share, 1) for name, share in figures.items()} | {"topics": topics}

    @cached_property
    def estimate(self) -> str:
        """Gives the accuracy in words, or an empty string while it is not known."""
        if (record := self.record())["accuracy"] is None:
            return ""
        return (
            "About {accuracy:.0f}% of the other rows in your topics are right ({least:.0f} to {most:.0f}%), "
            "as estimated from your answers.".format(**record)
        )

    @property
    def share_outside(self) -> float:
        """Gives the share of the rows that are in none of the user's topics."""
        return sum(cluster.share for cluster in self.clusters if cluster.number not in self.guidance.user_clusters)

    def weak_topics(self) -> list[dict[str, Any]]:
        """Returns the records of the topics that more answers would help, those likely to miss most rows first."""

        def recall(topic: dict[str, Any]) -> float:
            return float((topic["right"] + 1) / (topic["checked"] + 2))  # Laplace's rule, as answers are often few.

        def is_weak(topic: dict[str, Any]) -> bool:
            return bool(topic["given"] < _ENOUGH_ANSWERS or topic["right"] < _GOOD_RECALL * topic["checked"])

        weak = filter(is_weak, map(self._record_of, self._topics))
        return sorted(weak, key=lambda topic: -(1 - recall(topic)) * topic["size"])

    def write(self, folder: Path) -> None:
        """Writes guidance.json."""
        write_text(folder / "guidance.json", json.dumps(self.record(), ensure_ascii=False, indent=1) + "\n")

    @cached_property
    def _topics(self) -> list[Cluster]:
        return [cluster for cluster in self.clusters if cluster.number in self.guidance.user_clusters]

    @cached_property
    def _guesses(self) -> dict[int, Counter[int]]:
        """Counts, for each topic, the clusters that its answered rows got when they were left out of the fit."""
        pins, guesses = self.guidance.pins, {}
        for topic in self._topics:
            is_answer = (pins.roles == ANSWER) & (pins.clusters == topic.number)
            guesses[topic.number] = Counter(sorted(pins.guesses[is_answer].tolist()))
        return guesses

    @cached_property
    def _names(self) -> dict[int, str]:
        return {cluster.number: cluster.name for cluster in self.clusters}

    def _record_of(self, topic: Cluster) -> dict[str, Any]:
        guesses = self._guesses[topic.number]
        wrong = [(other, count) for other, count in guesses.most_common() if other not in (topic.number, NO_GUESS)]
        return {
            "cluster": topic.number,
            "name": topic.name,
            "size": topic.size,
            "given": guesses.total(),
            "checked": guesses.total() - guesses[NO_GUESS],
            "right": guesses[topic.number],
            "taken_for": {self._names.get(other, NAME_OF_DROPPED): count for other, count in wrong},
        }

    def notes(self, is_checked: bool) -> list[str]:
        """Returns the lines for the terminal. With ``is_checked``, random checks take the place of the estimate."""
        if is_checked:  # The checks measure the accuracy, which is better than this estimate.
            notes = []
        elif self.guidance.several:
            notes = ["With several topics a row, only random checks tell the accuracy. Add guide.check=200."]
        elif not self.estimate:
            notes = [
                f"The accuracy is not known. It needs {LEAST_ANSWERS} labelled rows, and two or more in most topics."
            ]
        else:
            notes = [self.estimate]
        if pairs := self._confused_pairs():
            notes.append(f"Most confused: {'; '.join(pairs)}. guidance.json has each topic's scores.")
        if empty := [repr(topic.name) for topic in self._topics if not topic.size]:
            notes.append(f"Empty, since no text is like it: {', '.join(empty)}. If some is, give keywords or examples.")
        if len(self._topics) < len(self.clusters):
            notes.append(
                f"{self.share_outside:.0%} of the rows are in none of your topics. "
                "guide.others=false gives each the nearest."
            )
        return notes

    def _confused_pairs(self) -> list[str]:
        both_ways = Counter[tuple[int, int]]()
        for topic, guesses in self._guesses.items():
            for other in guesses.keys() & self._guesses.keys() - {topic}:
                both_ways[min(topic, other), max(topic, other)] += guesses[other]
        pairs = sorted((pair for pair, count in both_ways.items() if count > 1), key=lambda p: (-both_ways[p], p))
        return [f"“{self._names[a]}” and “{self._names[b]}” ({both_ways[a, b]})" for a, b in pairs[:_MOST_NAMED]]
