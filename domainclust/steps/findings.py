"""A corpus with its clusters, described: what a fit gives, and an edit that is given text."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.clustering.auto_k import KChoice
from domainclust.clustering.scoring import confusion
from domainclust.corpus.corpus import Corpus
from domainclust.description.cards import ClusterCard, describe_clusters
from domainclust.description.language_model.namer import Namer, examples_from
from domainclust.description.periods import Timeline
from domainclust.description.sample import TextSample
from domainclust.description.sentence_map import SentenceMap, sentence_map
from domainclust.description.tree import Branch, describe_levels
from domainclust.description.trends import Trends
from domainclust.pipeline.model import Model
from domainclust.pipeline.predictions import Predictions
from domainclust.prediction.corpus_pass import CorpusPredictions, outliers_note
from domainclust.prediction.writing import fitted_columns, write_rows
from domainclust.report.changes import Changes
from domainclust.report.clusters import clusters_table, found_table, write_clusters
from domainclust.report.figures import commonest_labels
from domainclust.report.guidance import Question
from domainclust.report.html import Page
from domainclust.report.levels import tree_table, write_levels
from domainclust.report.table import Table
from domainclust.report.trends import trends_table, write_trends
from domainclust.settings.settings import Settings
from domainclust.steps.commands import commands_for
from domainclust.steps.dating import trends_of
from domainclust.steps.sampling import Sampled

_MOST_CARDS_BESIDE_TREE = 12


@dataclass(frozen=True)
class Findings:
    corpus: Corpus
    sample: TextSample
    scores: DistinctRows
    model: Model
    predictions: Predictions
    branches: list[Branch]  # Of every level.
    cards: list[ClusterCard]  # Of the chosen level.
    topics: Table | None = None  # How the user's own have fared.
    sampled: Sampled | None = None  # If ``corpus`` is the sample of a larger one, whose sizes those two then have.
    timeline: Timeline | None = None  # Of the whole corpus.
    changes: Changes | None = None  # From an update.
    questions: list[Question] | None = None  # With guide.ask.

    @classmethod
    def describe(
        cls,
        corpus: Corpus,
        sample: TextSample,
        scores: DistinctRows,
        model: Model,
        predictions: Predictions,
        namer: Namer | None = None,
        keep_keywords: Collection[int] = (),
    ) -> "Findings":
        """This text gives the model the names that it lacks, and keywords but for the clusters that keep theirs."""
        level, in_use = model.chosen_level, model.numbers
        every = [
            replace(b, keywords=list(model.keywords[b.number])) if b.level == level and b.number in keep_keywords else b
            for b in describe_levels(sample, predictions.paths, model.counts, model.naming, level)
        ]
        if namer:
            every = namer.renamed(every, partial(examples_from, sample.texts, predictions.paths[sample.rows]))
        branches, chosen = [b for b in every if b.size], [b for b in every if b.level == level]
        naming = model.naming.with_names(branch.as_name for branch in branches)
        model = replace(model, naming=naming, keywords=tuple(tuple(branch.keywords) for branch in chosen))
        clusters, probabilities = predictions.clusters, predictions.probabilities
        cards = describe_clusters(corpus, sample, scores, clusters, probabilities, [chosen[n] for n in in_use])
        return cls(corpus, sample, scores, model, predictions, branches, cards)

    def of_whole(self, sampled: Sampled) -> "Findings":
        assert sampled.predicted is not None
        sizes, level = sampled.predicted.counts.sizes, self.model.chosen_level
        branches = [replace(branch, size=sizes[branch.level, branch.number]) for branch in self.branches]
        cards = [replace(card, size=sizes[level, card.number]) for card in self.cards]
        cards = [replace(card, share=card.size / len(sampled.whole)) for card in cards]
        return replace(self, branches=branches, cards=cards, sampled=sampled)

    def remembering(self, hashes: np.ndarray) -> "Findings":
        """The model has learned from the texts with these hashes, and the next update compares with these sizes."""
        return replace(self, model=replace(self.model, history=self.model.history.after(hashes, self.sizes)))

    @property
    def sizes(self) -> list[int]:
        """By number."""
        size_of = {card.number: card.size for card in self.cards}
        return [size_of.get(number, 0) for number in range(len(self.model.names))]

    @property
    def predicted(self) -> CorpusPredictions | None:
        return self.sampled.predicted if self.sampled else None

    @cached_property
    def trends(self) -> Trends | None:
        if self.timeline is None:
            return None
        return trends_of(self.timeline, self.model, (self.predicted or self).predictions.clusters)

    @property
    def whole(self) -> Corpus:
        return self.sampled.whole if self.sampled else self.corpus

    @cached_property
    def layout(self) -> SentenceMap:
        found = self.predictions
        return sentence_map(self.corpus, self.sample, self.scores.blocks, found.paths, found.probabilities)

    def records(self) -> list[dict[str, Any]]:
        """The entries of clusters.json."""
        return [card.record() | (self.changes.record(card.number) if self.changes else {}) for card in self.cards]

    def every_path(self) -> np.ndarray:
        """For each row of the input, its cluster at each level; -1 for a blank one."""
        if self.predicted:
            return self.predicted.corpus.with_blanks(self.predicted.predictions.paths, -1)
        return self.corpus.with_blanks(self.predictions.paths, -1)

    @property
    def has_levels(self) -> bool:
        return self.predictions.paths.shape[1] > 1

    def write(
        self, folder: Path, settings: Settings, summary: Table | None = None, choice: KChoice | None = None
    ) -> None:
        self.model.write(folder / "model")
        self.write_without_model(folder, settings, summary, choice)

    def write_without_model(
        self, folder: Path, settings: Settings, summary: Table | None = None, choice: KChoice | None = None
    ) -> None:
        write_clusters(folder, self.records())
        if self.trends:
            write_trends(folder, self.trends)
        if self.has_levels:
            write_levels(folder / "levels.csv", self.branches)
        if settings.output.report:
            self.page(settings, summary, choice).write(folder)
        if self.predicted:
            self.predicted.write(folder, settings.output, self.model)
        else:
            write_rows(
                folder,
                settings.output,
                self.corpus,
                self.model,
                fitted_columns(self.model, self.predictions),
            )

    def tables(self, with_cards: bool = True) -> list[Table]:
        tree = [tree_table(self.branches, self.model.chosen_level)] if self.has_levels else []
        tree_must_do = self.has_levels and len(self.cards) > _MOST_CARDS_BESIDE_TREE
        tables = [clusters_table(self.cards), *tree] if with_cards and not tree_must_do else tree
        if tables and not self.sampled and (outliers := int(self.predictions.outliers.sum())):
            tables[-1] = replace(tables[-1], notes=[*tables[-1].notes, outliers_note(outliers, len(self.corpus))])
        tables += [trends_table(self.trends)] if self.trends else []
        return tables + ([self.changes.table(self.cards)] if self.changes else [])

    def outcome(self, notes: Sequence[str] = ()) -> Table:
        return found_table(self.cards, len(self.whole), notes)

    def page(self, settings: Settings, summary: Table | None = None, choice: KChoice | None = None) -> Page:
        corpus, chosen, counts = self.corpus, self.model.chosen_level, None
        commonest = {}
        if corpus.label_names:
            by_number = confusion(corpus.labels, self.predictions.clusters + 1, len(self.model.weights) + 1)[:, 1:]
            counts = commonest_labels(by_number[:, self.model.numbers], corpus.label_names)
            filled = ((number, own) for number, own in enumerate(by_number.T) if own.any())
            commonest = {number: (corpus.label_names[own.argmax()], own.max() / own.sum()) for number, own in filled}
        return Page(
            title=settings.source.title,
            sentences=len(self.whole),
            blank_rows=self.whole.blank_rows,
            cards=self.cards,
            branches=self.branches,
            chosen_level=chosen,
            numbers=len(self.model.names),
            layout=self.layout,
            commands=commands_for(settings, self.model),
            summary=summary,
            confusion=counts,
            commonest=commonest,
            choice=choice,
            topics=self.topics,
            trends=self.trends,
            changes=self.changes.table(self.cards) if self.changes else None,
            questions=self.questions or [],
        )


def text_sample(settings: Settings, corpus: Corpus, scores: DistinctRows, languages: dict[str, float]) -> TextSample:
    sample = TextSample.of(corpus, scores.is_first, languages, settings.source.options.language, settings.keywords)
    return sample if settings.source.has_text else replace(sample, texts=[""] * len(sample.texts))
