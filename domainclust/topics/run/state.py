"""A run's state follows from its decisions: each row's cluster, the table of clusters, and the model to save."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.source import rows_of_vectors
from domainclust.errors import DomainclustError
from domainclust.storage.spool import RowBlocks
from domainclust.topics.description.clusters import Cluster, clusters_of
from domainclust.topics.description.examples import Examples
from domainclust.topics.description.fresh_names import with_fresh_names
from domainclust.topics.description.naming import BY_USER, BY_WORDS, Naming, name_key
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.guidance.pins import CHECK
from domainclust.topics.model.assignment import Predictions
from domainclust.topics.model.model import Model
from domainclust.topics.model.prediction.corpus_pass import CorpusPredictions
from domainclust.topics.model.prediction.own_tables import NAME_OF_DROPPED
from domainclust.topics.run.codebook import CodebookEntry, joined_entries
from domainclust.topics.run.decisions import Decision, Decisions, Move, Step
from domainclust.topics.run.kinds import teaches
from domainclust.topics.run.replay import replayed
from domainclust.topics.run.revision import effective_steps
from domainclust.topics.run.run import Run, cached
from domainclust.topics.run.sampling import EstimatedCounts
from domainclust.topics.settings.settings import TopicSettings
from domainclust.topics.statistics.shares import TopicCounts

ROWS_FOR_KEYWORDS = 20  # After an update, a cluster with fewer of the new rows keeps its old keywords.
_NEARLY_ALL = 0.75  # A topic with this share of one stock reply is named for it.
_MOST_CACHED_MODELS = 20  # Limit: an undo that goes further back replays the steps from the start.
# These entries of the cache depend only on the rows of the run, and not on the rest of the corpus.
_OF_OWN_ROWS = ("predictions", "names", "keywords", "_chosen_named", "_all_named")


class CachedModel(NamedTuple):
    """This is a model that some steps have led to, and that need not be worked out again."""

    steps: tuple[tuple[int, ...], ...]  # The keys of the steps that it follows from.
    model: Model


@dataclass(frozen=True, eq=False)
class RunState:
    """This is a run after some decisions. It never changes: one more decision gives a new state."""

    has_rows: ClassVar[bool] = True  # ModelAlone is the state without any.

    run: Run
    decisions: Decisions
    model: Model  # After the decisions. The one before them is run.model.
    earlier_models: tuple[CachedModel, ...] = ()  # They make an undo quick.
    cache: dict[str, Any] = field(default_factory=dict, repr=False)  # What is worked out late.
    by_earlier_rules: bool = False  # Only while the answers that an earlier release left waiting are fitted.

    @classmethod
    def of(cls, run: Run, decisions: Decisions | None = None, known: Sequence[CachedModel] = ()) -> Self:
        """Applies decisions to a run.

        Args:
            run: The rows, and the model before the decisions.
            decisions: All of them, also those that are undone.
            known: Models that follow from some of the steps. The replay starts from the latest that fits.
        """
        decisions = decisions or Decisions()
        steps = effective_steps(decisions.since_update)
        keys = tuple(step.key for step in steps)
        usable = [each for each in known if each.steps == keys[: len(each.steps)]]
        start = max(usable, key=lambda each: len(each.steps), default=CachedModel((), run.model))
        on_the_way = [
            CachedModel(keys[: keys.index(step.key) + 1], model)
            for step, model in replayed(run, start.model, steps[len(start.steps) :])
        ]
        model = on_the_way[-1].model if on_the_way else start.model
        return cls(run, decisions, model, (*usable, *on_the_way)[-_MOST_CACHED_MODELS:])

    @classmethod
    def named(cls, run: Run, decisions: Decisions | None = None) -> Self:
        """Starts a new run, whose model first takes the names and keywords that it lacks, so that they stay."""
        return cls.of(replace(run, model=cls.of(run)._with_names_and_keywords()), decisions)

    @property
    def first_free_number(self) -> int:
        """Gives the number that the next new cluster gets."""
        return max(self.decisions.numbers_used, len(self.model.weights))

    @property
    def earlier_counts(self) -> TopicCounts | None:
        """Gives the counts from before an update, until a step moves rows. Then the topics are no longer the same."""
        has_moved = any(step.moved for step in self.decisions.since_update)
        return None if has_moved else self.run.earlier

    def require_rows(self, what: str) -> None:
        """Refuses, if this is a model alone, something that needs rows. ``what`` starts the message."""

    def after(self, decisions: Sequence[Decision], new_clusters: int = 0) -> Self:
        """Returns the state after one more step, with a record of what that step moved.

        Args:
            decisions: Those of the step, already checked against this state.
            new_clusters: How many numbers the step gives out, from ``first_free_number`` on.
        """
        first = self.first_free_number
        step = self._prepared(Step(self.decisions.next_step, tuple(decisions), range(first, first + new_clusters)))
        later = self.of(self.run, self.decisions.then(step), self.earlier_models)
        if step.of_kind("start"):  # The first step of a fit records no moves, since nothing was shown before it.
            step = replace(step, new_numbers=range(len(later.model.weights)), gone=())
        else:
            gone = set(self.model.numbers) - set(later.model.numbers) if teaches(step) else set()
            step = replace(
                step, moved=self._moves_to(later), retagged=self._retagged_in(later), gone=tuple(sorted(gone))
            )
            later_names = dict(enumerate(later.names))
            former = ((n, self.names[n]) for n in self.model.numbers if self.names[n] != later_names.get(n))
            step = replace(step, former_names=tuple(former))
        return replace(later, decisions=self.decisions.then(step), by_earlier_rules=self.by_earlier_rules)

    def _prepared(self, step: Step) -> Step:
        """Adds to a new step what a replay must know, and could not work out again."""
        if self.by_earlier_rules or not teaches(step):
            return replace(step, is_by_earlier_rules=self.by_earlier_rules)
        names = [str(topic.name) for topic in step.of_kind("topic")]
        names += [self.model.names[number] for number in self.model.guidance.user_clusters]
        uses_encoder = self.run.can_encode([CodebookEntry(name).spoken_name for name in names])
        return replace(
            step, kept_names=() if step.of_kind("start") else self._unsaved_names(), uses_encoder=uses_encoder
        )

    def on(self, run: Run) -> Self:
        """Returns the same state of a copy of the run, which reads, divides or counts the corpus in another way."""
        cache = {name: self.cache[name] for name in _OF_OWN_ROWS if name in self.cache}
        return replace(self, run=run, cache=cache)

    def redone(self) -> Self:
        """Returns the state in which the steps that the last undo took back stand again."""
        if (undo := self.decisions.last_undo) is None:
            raise DomainclustError("There is nothing to redo.")
        return self.after([Decision("undo", undoes=undo.number)])

    def undone(self, count: int = 1) -> Self:
        """Returns the state without the last ``count`` steps that still stand."""
        steps = self.decisions.since_update
        if count > len(steps) > 0:
            raise DomainclustError(f"Only {len(steps)} of the run's steps can be undone. Ask for fewer.")
        if steps:
            return self.after([Decision("undo", undoes=step.number) for step in reversed(steps[-count:])])
        if self.decisions.has_update:
            raise DomainclustError("An update cannot be undone, nor what came before it. Go back to the earlier run.")
        raise DomainclustError("There is no decision to undo.")

    @cached
    def predictions(self) -> Predictions:
        """Gives the model's predictions for the run's rows."""
        return self.run.assigned_by(self.model)

    @cached
    def by_student(self) -> CorpusPredictions | None:
        """Gives the predictions of a pass over the whole corpus, or None unless the run's rows are a sample of it."""
        lists_names = self.run.is_sample and self.model.guidance.several  # Each row then lists its topics by name.
        model = self._with_names(self._chosen_named) if lists_names else self.model
        return self.run.passed_over_by(model, self.predictions)

    @cached
    def of_corpus(self) -> CorpusPredictions | EstimatedCounts | None:
        """Gives the source of the whole corpus's counts, an estimate or a pass, if the run's rows are only a sample."""
        return self.run.estimated_by(self.model, self.predictions) or self.by_student

    @property
    def whole_predictions(self) -> Predictions:
        """Gives the predictions for the whole corpus, or for the rows of the run's count sample if it has one."""
        return self.of_corpus.predictions if self.of_corpus else self.predictions

    @cached
    def names(self) -> tuple[str, ...]:
        """Gives the clusters' names by number. A number that is not in use has an empty name."""
        return self._with_names(self._chosen_named).names

    def name_of(self, cluster: int) -> str:
        """Returns a cluster's name, also for ``DROPPED``."""
        return NAME_OF_DROPPED if cluster == DROPPED else self.names[cluster]

    def description_of(self, cluster: Cluster) -> str:
        """Returns the user's own description of a cluster, or else a language model's."""
        given = self.described.get(cluster.number) if cluster.level == self.model.chosen_level else None
        return given.description if given and given.description else cluster.description

    @cached
    def described(self) -> dict[int | None, CodebookEntry]:
        """Gives all that the user has said in words of each cluster. A merged one has what was said of its parts."""
        entry_of: dict[int | None, CodebookEntry] = {}
        for step in self.decisions.standing:
            for said in step.of_kind("description"):
                entry_of[said.cluster] = CodebookEntry.of(said)
            for merge in step.of_kind("merge"):
                if parts := [entry_of.pop(cluster) for cluster in merge.clusters if cluster in entry_of]:
                    entry_of[merge.clusters[0]] = reduce(joined_entries, parts)
        return entry_of

    @cached
    def keywords(self) -> tuple[tuple[str, ...], ...]:
        """Gives the clusters' keywords by number.

        They are found afresh for a cluster that has none, or whose rows a decision has changed.
        """
        model, run = self.model, self.run
        keywords = [model.keywords_of(number) if weight else () for number, weight in enumerate(model.weights)]
        if not run.has_text:
            return tuple(keywords)
        was, now = run.first_labels[:, run.model.chosen_level], self.predictions.clusters
        changed, sizes = {*was[was != now].tolist(), *now[was != now].tolist()}, Counter(now.tolist())
        least_rows = ROWS_FOR_KEYWORDS if self.decisions.has_update else 0
        for number in model.numbers:
            is_wanting = not keywords[number] or run.settings.keywords.bans(" ".join(keywords[number]))
            if is_wanting or (number in changed and sizes[number] >= least_rows):
                keywords[number] = tuple(run.sample.keywords(now[run.sample.rows] == number))
        return tuple(keywords)

    @cached
    def clusters(self) -> list[Cluster]:
        """Lists the clusters of the chosen level, also empty ones, with their keywords and examples."""
        clusters = list(map(self._described, self.sized_clusters))
        return self.examples.added_to(clusters, self.predictions.probabilities)

    @cached
    def sized_clusters(self) -> list[Cluster]:
        """Lists the clusters of the chosen level with just their names and sizes, which are far quicker to find."""
        return self._sized([cluster for cluster in self._chosen_named if cluster.level == self.model.chosen_level])

    @cached
    def tree(self) -> list[Cluster]:
        """Lists the clusters of every level that have rows."""
        return list(map(self._described, self._sized([cluster for cluster in self._all_named if cluster.size])))

    @cached
    def saved_model(self) -> Model:
        """Gives ``model`` as it is saved: with every name and keyword, and the sizes that an update compares with."""
        model = self._with_names_and_keywords()
        if not self.run.is_learned:
            return model
        chosen = (cluster for cluster in self._chosen_named if cluster.level == model.chosen_level)
        size_of = {cluster.number: self._likeliest_for(cluster) for cluster in chosen}  # As an update counts them.
        sizes = [size_of.get(number, 0) for number in range(len(model.weights))]
        return replace(model, history=model.history.with_sizes(sizes))

    @cached
    def counts(self) -> TopicCounts:
        """Gives the rows of each topic in the whole corpus."""
        if self.of_corpus:
            return self.of_corpus.topic_counts(self.model)
        rows = self.predictions.members(len(self.model.weights)).sum(axis=0).tolist()
        dropped = int((self.predictions.clusters == DROPPED).sum())
        return TopicCounts(rows, len(self.run.corpus) - dropped, dropped)

    @property
    def guessed_counts(self) -> TopicCounts:
        """Gives the counts as they would be without checks, which can be set against those of a later text."""
        if self.run.is_sample or CHECK not in self.model.guidance.pins.roles:  # In a large corpus, checks are few.
            return self.counts
        return replace(self, model=self.model.without_checks, cache={}).counts

    @cached
    def examples(self) -> Examples:
        """Gives what chooses each topic's examples and quotations among the run's rows."""
        run = self.run
        return Examples(run.texts_of, run.reduced, self.predictions.members(len(self.model.weights)), run.lengths)

    @cached
    def user_clusters(self) -> set[int]:
        """Gives the numbers of the user's topics: the clusters that they have named, shaped or answered with."""
        model = self.model
        named = {number for number in model.numbers if model.naming.of(model.chosen_level, number).author == BY_USER}
        return named | set(model.guidance.user_clusters)

    def stock_reply_of(self, cluster: Cluster) -> str | None:
        """Returns the one text that nearly all of a cluster's rows have, if it is a stock reply."""
        if not self.run.has_text or not self.run.stock_phrases:
            return None
        places = self.run.stock_phrase_of_row[self.predictions.labels_by_level[:, cluster.level] == cluster.number]
        counts = np.bincount(places + 1, minlength=2)[1:]
        is_nearly_all = counts.max() >= max(1, _NEARLY_ALL * len(places))
        return self.run.stock_phrases[counts.argmax()][1] if is_nearly_all else None

    @cached
    def stock_topics(self) -> set[int]:
        """Gives the found topics that are little but one stock reply. The user has not said that they matter."""
        found = (cluster for cluster in self.sized_clusters if cluster.number not in self.user_clusters)
        return {cluster.number for cluster in found if self.stock_reply_of(cluster)}

    @cached
    def _chosen_named(self) -> list[Cluster]:
        """Lists every level's clusters. Only the chosen level's have fresh names, as others are seldom needed."""
        model = self.model
        clusters = clusters_of(self.predictions.labels_by_level, self._naming(), model.chosen_level, model.numbers)
        return self._with_fresh_names(clusters, [model.chosen_level])

    @cached
    def _all_named(self) -> list[Cluster]:
        """Lists every level's clusters, all with fresh names."""
        model = self.model
        other_levels = [level for level in range(len(model.counts)) if level != model.chosen_level]
        return self._with_fresh_names(self._chosen_named, other_levels)

    def _with_fresh_names(self, clusters: list[Cluster], levels: list[int]) -> list[Cluster]:
        labels = self.predictions.labels_by_level
        return with_fresh_names(clusters, self.run.sample, labels, self.model.chosen_level, levels, self.stock_reply_of)

    def _naming(self) -> Naming:
        """Returns the names that still hold. A found topic that has returned gives way to the user's of its name."""
        naming, level = self.model.naming, self.model.chosen_level
        of_user = {name_key(name.text) for name in naming.names if name.author == BY_USER and name.level == level}
        if self.run.has_text:
            bans = self.run.settings.keywords.bans
            naming = naming.outdated(n.node for n in naming.names if n.author == BY_WORDS and bans(n.text))
        return naming.outdated(n.node for n in naming.names if n.level == level and name_key(n.text) in of_user)

    def _unsaved_names(self) -> tuple[tuple[int, str], ...]:
        """Lists the names that have been made afresh from the clusters' words, and that the model lacks."""
        shown = (each for each in self._chosen_named if each.level == self.model.chosen_level)
        fresh = (each for each in shown if each.author == BY_WORDS and each.as_name != self.model.naming.of(*each.node))
        return tuple((cluster.number, cluster.name) for cluster in fresh)

    def _with_names_and_keywords(self) -> Model:
        return replace(self._with_names(self._all_named), keywords=self.keywords)

    def _with_names(self, clusters: list[Cluster]) -> Model:
        names = (cluster.as_name for cluster in clusters if cluster.size)
        return replace(self.model, naming=self.model.naming.with_names(names))

    def _described(self, cluster: Cluster) -> Cluster:
        """Adds to a cluster what its text says of it: its keywords, its languages and its usual length."""
        sample, is_chosen = self.run.sample, cluster.level == self.model.chosen_level
        is_member = self.predictions.labels_by_level[sample.rows, cluster.level] == cluster.number
        keywords = list(self.keywords[cluster.number]) if is_chosen else sample.keywords(is_member)
        return replace(
            cluster, keywords=keywords, languages=sample.languages(is_member), words=sample.median_words(is_member)
        )

    def _sized(self, clusters: list[Cluster]) -> list[Cluster]:
        """Gives clusters their sizes in the whole corpus. Those of the chosen level are the ones of ``counts``."""
        sized = []
        for cluster in clusters:
            is_chosen = cluster.level == self.model.chosen_level
            size = self.counts.rows[cluster.number] if is_chosen else self._likeliest_for(cluster)
            sized.append(replace(cluster, size=size, share=size / max(self.counts.kept, 1)))
        return sized

    def _likeliest_for(self, cluster: Cluster) -> int:
        """Counts the rows of the whole corpus whose likeliest cluster is this one, which is sized by the run's own."""
        return self.of_corpus.sizes[cluster.node] if self.of_corpus else cluster.size

    def _retagged_in(self, later: "RunState") -> int | None:
        """Counts the rows that have other topics in a later state, or returns None unless a row may have several."""
        if not (self.has_rows and self.model.guidance.several and later.model.guidance.several):
            return None
        count = max(len(state.model.weights) for state in (self, later))
        changes = self.predictions.members(count) != later.predictions.members(count)
        return int(np.count_nonzero(changes.sum(axis=1)))

    def _moves_to(self, later: "RunState") -> tuple[Move, ...]:
        """Counts the rows that go from each cluster to another in a later state, the largest move first."""
        was, now = self.predictions.clusters, later.predictions.clusters
        counts = Counter(zip(was[was != now].tolist(), now[was != now].tolist(), strict=True))
        return tuple(
            Move(rows, source, self.name_of(source), target, later.name_of(target))
            for (source, target), rows in counts.most_common()
        )


class ModelAlone(RunState):
    """This is the state of a model without its run. Its reference rows stand in, and it keeps the names that it has."""

    has_rows = False

    @classmethod
    def of_model(cls, settings: TopicSettings, model: Model, decisions: Decisions | None = None) -> Self:
        """Makes a run of the model's reference rows, so that edits can be applied to it."""
        rows = [model.reference_rows.astype(np.float32)]
        run = Run(settings, model, rows_of_vectors(rows), DistinctRows(RowBlocks(rows)), "a model", has_text=False)
        return cls.of(run, decisions)

    def require_rows(self, what: str) -> None:
        raise DomainclustError(
            f"{what} needs the text, which a model alone does not hold. Open its run, with run=DIR or "
            "DomainClusterer.open, or give the command data.path."
        )

    @cached
    def clusters(self) -> list[Cluster]:
        return clusters_without_rows(self.model)

    def _with_names(self, clusters: list[Cluster]) -> Model:
        return self.model

    def _with_names_and_keywords(self) -> Model:
        return self.model

    def _with_fresh_names(self, clusters: list[Cluster], levels: list[int]) -> list[Cluster]:
        return clusters

    def _moves_to(self, later: RunState) -> tuple[Move, ...]:
        return ()


def clusters_without_rows(model: Model) -> list[Cluster]:
    """Lists the chosen level's clusters as a model alone knows them, with the shares of its training text."""
    level = model.chosen_level
    return [
        Cluster(level, number, None, 0, "", "", "", list(model.keywords_of(number)), share=float(weight)).named(
            model.naming.of(level, number)
        )
        for number, weight in enumerate(model.weights)
        if weight
    ]
