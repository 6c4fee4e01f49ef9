"""A corpus with its clusters, described: what a fit gives, and an edit that is given text."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.clustering.auto_k import KChoice
from domainclust.clustering.scoring import confusion
from domainclust.corpus.corpus import Corpus
from domainclust.description.cards import ClusterCard, describe_clusters
from domainclust.description.sample import TextSample
from domainclust.description.sentence_map import sentence_map
from domainclust.description.tree import Branch, describe_level
from domainclust.pipeline.model import Model
from domainclust.pipeline.predictions import Predictions
from domainclust.prediction.corpus_pass import CorpusPredictions, outliers_note
from domainclust.prediction.writing import fitted_columns, write_rows
from domainclust.report.clusters import clusters_table, write_clusters
from domainclust.report.figures import commonest_labels
from domainclust.report.html import Page
from domainclust.report.levels import tree_table, write_levels
from domainclust.report.table import Table
from domainclust.settings.settings import Settings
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

    @classmethod
    def describe(
        cls,
        corpus: Corpus,
        sample: TextSample,
        scores: DistinctRows,
        model: Model,
        predictions: Predictions,
        keep_names: Collection[int] = (),
        keep_keywords: Collection[int] = (),
    ) -> "Findings":
        """The model takes its names and keywords from this text, but for the clusters that are to keep theirs."""
        levels = [describe_level(sample, predictions.paths, level, k) for level, k in enumerate(model.counts)]
        for level, number, name in model.level_names:
            levels[level][number] = replace(levels[level][number], name=name)
        chosen, in_use = levels[model.chosen_level], model.numbers
        for number, branch in enumerate(chosen):
            name = model.names[number] if number in keep_names or number not in in_use else branch.name
            words = list(model.keywords[number]) if number in keep_keywords else branch.keywords
            chosen[number] = replace(branch, name=name, keywords=words)
        model = replace(model, names=tuple(b.name for b in chosen), keywords=tuple(tuple(b.keywords) for b in chosen))
        clusters, probabilities = predictions.clusters, predictions.probabilities
        cards = describe_clusters(corpus, sample, scores, clusters, probabilities, [chosen[n] for n in in_use])
        branches = [branch for level in levels for branch in level if branch.size]
        return cls(corpus, sample, scores, model, predictions, branches, cards)

    def of_whole(self, sampled: Sampled) -> "Findings":
        assert sampled.predicted is not None
        sizes, level = sampled.predicted.counts.sizes, self.model.chosen_level
        branches = [replace(branch, size=sizes[branch.level, branch.number]) for branch in self.branches]
        cards = [replace(card, size=sizes[level, card.number]) for card in self.cards]
        cards = [replace(card, share=card.size / len(sampled.whole)) for card in cards]
        return replace(self, branches=branches, cards=cards, sampled=sampled)

    @property
    def predicted(self) -> CorpusPredictions | None:
        return self.sampled.predicted if self.sampled else None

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
        write_clusters(folder, [card.record() for card in self.cards])
        if self.has_levels:
            write_levels(folder / "levels.csv", self.branches)
        if settings.output.report:
            self.page(settings.source.title, summary, choice).write(folder)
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
        return tables

    def page(self, title: str, summary: Table | None = None, choice: KChoice | None = None) -> Page:
        corpus, chosen, counts = self.corpus, self.model.chosen_level, None
        if corpus.label_names:
            by_number = confusion(corpus.labels, self.predictions.clusters + 1, len(self.model.weights) + 1)[:, 1:]
            counts = commonest_labels(by_number[:, self.model.numbers], corpus.label_names)
        layout = sentence_map(
            corpus, self.sample, self.scores.blocks, self.predictions.paths, self.predictions.probabilities
        )
        whole = self.sampled.whole if self.sampled else corpus
        sizes = len(whole), whole.blank_rows
        return Page(title, *sizes, self.cards, self.branches, chosen, layout, summary, counts, choice, self.topics)


def text_sample(settings: Settings, corpus: Corpus, scores: DistinctRows, languages: dict[str, float]) -> TextSample:
    sample = TextSample.of(corpus, scores.is_first, languages, settings.source.options.language, settings.keywords)
    return sample if settings.source.has_text else replace(sample, texts=[""] * len(sample.texts))
