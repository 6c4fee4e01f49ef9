"""A topic is tried out here before it is added: which rows it would take, and which to read next to sharpen it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from domainclust.errors import DomainclustError
from domainclust.topics.guidance.cut_off import page_near
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.model.correction.addition import Ranking, Reach, ranking_of
from domainclust.topics.run.codebook import CodebookEntry
from domainclust.topics.run.replay import reach_of
from domainclust.topics.run.state import RunState
from domainclust.topics.run.teaching import TopicNumbers, after_answers, rejection_for, row_decision

PAGE_ROWS = 12


@dataclass(frozen=True)
class Proposal:
    """A proposal holds a run before and after a topic is added or described. Nothing is saved."""

    before: RunState
    after: RunState
    cluster: int
    reach: Reach

    @classmethod
    def of(
        cls,
        state: RunState,
        entry: CodebookEntry,
        cut_off: float | None = None,
        ticks: Mapping[int, bool] | None = None,
    ) -> "Proposal":
        """Works out the step.

        Args:
            state: The run as it is now.
            entry: What the user says of the topic. Its name is that of a topic of the run, or a new one.
            cut_off: The score above which rows join. None leaves it to the model.
            ticks: Whether a row is about the topic, by the ids of those that the user has read.
        """
        numbers = TopicNumbers(state)
        cluster = numbers.of_name(entry.name)
        if cluster == DROPPED:
            raise DomainclustError("Give the topic a name of its own.")
        description = entry.as_decision(cluster)._replace(cut_off=cut_off)
        read = [
            row_decision(state, "tick", row_id)._replace(cluster=cluster, name=entry.name)
            if is_about
            else rejection_for(state, row_id, cluster, entry.name)
            for row_id, is_about in (ticks or {}).items()
        ]
        after = after_answers(state, [description, *read], numbers.given_names)
        return cls(state, after, cluster, reach_of(state.run, state.model, description, read))

    @property
    def cut_off(self) -> float:
        """Gives the cut-off that counts, on a scale from 0 for the median row to 1 for the best ones."""
        return float(self._ranking.cut_offs[0])

    @cached_property
    def joins(self) -> np.ndarray:
        """Marks the run's rows that would get the topic, and lack it now."""
        return self._has_topic(self.after) & ~self._has_topic(self.before)

    def ranked_ids(self, joining: bool) -> list[int]:
        """Lists the ids of the distinct texts that would join, or that would stay out, the best first."""
        is_wanted = self.joins if joining else ~self._has_topic(self.after) & self._is_counted
        rows = np.flatnonzero(np.isin(self._ids, self.before.run.ids[is_wanted]))
        return list(self._ids[rows[np.argsort(-self._ranking.scores[rows, 0], kind="stable")]].tolist())

    def next_page(self) -> list[int]:
        """Lists the ids of the rows that would tell most about the topic's border, the most like it first."""
        before, run, scores = self.before, self.before.run, self._ranking.scores[:, 0]
        guidance = self.after.model.guidance
        rejected = guidance.rejections.hashes[guidance.rejections.clusters == self.cluster]
        is_open = (
            self._is_counted & ~self._has_topic(before) & ~np.isin(run.hashes, np.r_[guidance.pins.hashes, rejected])
        )
        is_open &= ~np.isin(run.ids, list(before.decisions.ids_of("draw")))
        distances = np.where(np.isin(self._ids, run.ids[is_open]), np.abs(scores - self.cut_off), np.inf)
        rows = page_near(run.reference.kernel, distances, self.reach.ticks, PAGE_ROWS)
        return list(self._ids[rows[np.argsort(-scores[rows], kind="stable")]].tolist())

    def would_join(self, ids: Sequence[int]) -> list[bool]:
        """Tells for each of the rows with these ids whether it would get the topic."""
        return list(np.isin(ids, self.before.run.ids[self.joins]).tolist())

    @cached_property
    def _ranking(self) -> Ranking:
        reference = self.before.run.reference
        (description,) = (each for each in self.after.model.guidance.descriptions if each.cluster == self.cluster)
        return ranking_of(reference, [description], [self.reach])

    @cached_property
    def _ids(self) -> np.ndarray:
        """Gives the id of each reference row."""
        texts = self.before.run.reference.rows.texts
        assert texts is not None
        return np.array(texts.ids)

    @property
    def _is_counted(self) -> np.ndarray:
        return np.asarray(self.before.predictions.clusters != DROPPED)

    def _has_topic(self, state: RunState) -> np.ndarray:
        members = state.predictions.members(len(self.after.model.weights))
        return np.asarray(members[:, [self.cluster]].toarray()[:, 0] > 0)
