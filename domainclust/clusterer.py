"""``DomainClusterer`` is the Python interface. It fits or opens a run, adds decisions, and shows what follows."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from domainclust.corpus.readers.objects import as_matrix, holds_vectors
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import GivenVectors
from domainclust.errors import DomainclustError, PartlyDoneError, require_count
from domainclust.settings.as_text import saved_config
from domainclust.storage.modes import permissions_allowed_by
from domainclust.storage.paths import as_path
from domainclust.storage.runs import MODEL_FILES, FileList
from domainclust.tasks import balance, cluster, predict, select, update
from domainclust.tasks.output_folder import allowed_permissions, write_output
from domainclust.tasks.select import Selection
from domainclust.topics.findings.analysis import Analysis
from domainclust.topics.findings.findings import Findings
from domainclust.topics.findings.groups import group_records
from domainclust.topics.findings.html import REPORT, NotebookPage
from domainclust.topics.findings.shares import accuracy_record, share_records
from domainclust.topics.findings.trends import notes_on_doubts
from domainclust.topics.model.correction.corrections import Corrections
from domainclust.topics.model.model import Model
from domainclust.topics.model.prediction.corpus_pass import CorpusPredictions
from domainclust.topics.model.prediction.row_files import topic_names
from domainclust.topics.model_files import save_model
from domainclust.topics.run.answer_files import as_setting, index_of
from domainclust.topics.run.checks import after_drawing, rows_to_check, standing_checks
from domainclust.topics.run.decision_file import replace_decisions
from domainclust.topics.run.editing import after_edit, after_naming, after_setting_aside
from domainclust.topics.run.files import run_key
from domainclust.topics.run.guide_input import GuideInput, after_guide_input
from domainclust.topics.run.history import History
from domainclust.topics.run.model_answers import after_questions, without_model_answers
from domainclust.topics.run.opening import Latest, for_rewriting, model_in, open_state
from domainclust.topics.run.queries import (
    level_records,
    nearest_records,
    reduced_query,
    row_records,
    topic_lists,
    with_empty_lists,
)
from domainclust.topics.run.state import ModelAlone, RunState
from domainclust.topics.run.teaching import questions_for
from domainclust.topics.settings.python_call import Arguments, TextInput, path_of, rows_of
from domainclust.topics.settings.remembering import remembering, settings_on
from domainclust.topics.settings.sections import GuideSettings, ServeSettings, require_question_count
from domainclust.topics.settings.settings import TopicSettings

logger = logging.getLogger(__name__)
_NEW_FOLDER = "outputs/%Y-%m-%d/%H-%M-%S-%f"  # As the command's output_dir.
_WITHOUT_COLUMNS = {
    "data.time_column": None,
    "data.group_column": None,
    "trends.period": "auto",
    "trends.day_first": None,
}
# These attributes are worked out when first read, so that a decision does not wait for them.
_LAZY_ATTRIBUTES = (
    *("labels_", "levels_", "rows_", "topics_", "names_", "keywords_", "clusters_"),
    *("shares_", "accuracy_", "groups_", "trends_", "guidance_"),
)


class DomainClusterer(BaseEstimator):
    """Finds the domains in a file or folder, a list of strings, a DataFrame, a ``datasets.Dataset``, or vectors.

    Args:
        k: The number of clusters, or "auto".
        preset: "standard", "best", "fast", "frugal", "sparse", or None for the paper's method.
        encoder: A name such as "minilm", a hub id or folder, a server's address, or an object with ``encode`` and
            ``fingerprint``. None takes the preset's.
        settings: Overrides by their command-line names, such as ``{"budget_bytes": 50}``.
        seed: All randomness comes from it.
        cache_dir: Where vectors are kept. None is the user's cache folder.

    Attributes:
        k_: The number of clusters.
        labels_: The cluster of each training row; -1 for a blank or dropped one.
        rows_: The input's row for each entry of labels_. With data.unit=sentence, a row has an entry for each sentence.
        levels_: (rows, levels) Its cluster at each level, coarsest first. Only k="auto" builds more than one.
        names_: For each cluster's number, a short phrase of its own.
        keywords_: For each cluster's number, the words that set it apart.
        clusters_: A dict for each cluster, as in clusters.json. ``pandas.DataFrame`` takes the list.
        topics_: For each row, a list of its topics' names. With the setting guide.several, there may be several.
        shares_: A dict for each row of shares.csv.
        accuracy_: With checks, what they measure, as in accuracy.json.
        groups_: With the setting data.group_column, a dict for each row of groups.csv.
        trends_: With the setting data.time_column, a dict for each row of trends.csv.
        bytes_per_sentence_: After ``fit``, what the nodes sent.
        guidance_: With topics or answers, how they have fared, as in guidance.json.
        moved_: What the last decision moved: a dict for each pair of clusters, with the number of rows.
        stability_: After ``fit`` with k="auto", how well subsamples agree at each k.
    """

    def __init__(
        self,
        k: int | str = "auto",
        *,
        preset: str | None = "standard",
        encoder: str | Encoder | None = None,
        settings: Mapping[str, Any] | None = None,
        seed: int = 0,
        cache_dir: str | Path | None = None,
    ) -> None:
        self.k, self.preset, self.encoder = k, preset, encoder
        self.settings, self.seed, self.cache_dir = settings, seed, cache_dir

    def fit(
        self, texts: TextInput, y: object = None, *, vectors: Any = None, topics: Any = None, answers: Any = None
    ) -> Self:
        """Finds the clusters of a corpus, and begins a new run on it.

        Args:
            texts: A path, a collection of strings, a DataFrame, a ``datasets.Dataset``, or (rows, width) vectors.
            y: Ignored. No fit sees labels.
            vectors: A (rows, width) vector for each text. The clusters then come from these, and the keywords from the
                texts. ``predict`` then takes vectors.
            topics: Topics that steer the fit: a file, a list of names, or a dict as in the YAML file.
            answers: Labelled rows that steer the fit: a file, a dict from ids to names, or a name or None for each
                text.

        Returns:
            This clusterer, fitted.
        """
        if self.k != "auto":
            require_count("k, unless it is auto,", self.k)
        if y is not None and _is_matrix(y):
            raise DomainclustError("The second argument is y, which is ignored. Pass vectors as fit(texts, vectors=X).")
        guide = {"guide.topics": _as_topics(topics), "guide.answers": as_setting(answers, index_of(texts))}
        overrides = {key: value for key, value in guide.items() if value is not None}
        findings = cluster.run(self._arguments.settings_for("cluster", texts, overrides, _as_encoder(vectors)))
        assert findings.best_result is not None
        self._begin(findings, index=index_of(texts))
        self._text_encoder, self._saved_config = findings.state.run.model.encoder, dict[str, Any]()
        self.bytes_per_sentence_ = findings.best_result.bytes_per_sentence
        self.stability_ = findings.choice.stability if findings.choice else {}
        return self._unless_failed(findings.failures)

    def fit_predict(
        self, texts: TextInput, y: object = None, *, vectors: Any = None, topics: Any = None, answers: Any = None
    ) -> np.ndarray:
        """Fits a corpus, and returns each row's cluster.

        Args:
            texts: A path, a collection of strings, a DataFrame, a ``datasets.Dataset``, or (rows, width) vectors.
            y: Ignored. No fit sees labels.
            vectors: A (rows, width) vector for each text, to cluster in place of the encoder's.
            topics: Topics that steer the fit, as in ``fit``.
            answers: Labelled rows that steer the fit, as in ``fit``.

        Returns:
            ``labels_``, which has -1 for a blank or dropped row.
        """
        return self.fit(texts, y, vectors=vectors, topics=topics, answers=answers).labels_

    def update(self, texts: TextInput, *, vectors: Any = None) -> Self:
        """Learns from new text. Clusters keep their numbers, and a new topic gets a new one.

        This begins a new run, which is in memory until ``report`` writes it. ``labels_`` is then of the new text.

        Args:
            texts: The new rows, in any form that ``fit`` takes.
            vectors: A (rows, width) vector for each text, if the model was fitted on vectors.

        Returns:
            This clusterer, updated.
        """
        self._fitted()
        earlier_run = {"run": str(self._folder)} if self._folder else {}  # So that report never replaces that run.
        settings = self._settings_for_new("update", texts, earlier_run, _as_encoder(vectors))
        self._begin(update.updated(settings, *Latest.of(self._state)), index=index_of(texts))
        return self._unless_failed(self._findings.failures)

    @classmethod
    def open(
        cls, folder: str | Path, *, encoder: str | Encoder | None = None, cache_dir: str | Path | None = None
    ) -> Self:
        """Takes up a run's folder. Each later decision is on disk there before its call returns.

        Args:
            folder: The folder that the command or ``report`` wrote.
            encoder: It is needed if the run's own encoder has moved, was your own object, or is a server.
            cache_dir: Where vectors are kept. None is the user's cache folder.

        Returns:
            A clusterer with the run's rows and decisions.
        """
        clusterer, path = cls(encoder=encoder, cache_dir=cache_dir), as_path(folder).resolve()
        settings = remembering(clusterer._arguments.settings_for("edit", ..., {"run": str(path)}))
        state = open_state(settings)
        if not state.has_rows:
            logger.warning("Without rows, decisions are not saved in that folder. Keep them with save().")
        clusterer._begin(Findings.of(settings, state), folder=path if state.has_rows else None)
        clusterer._take_encoder_of(state.run.model)
        clusterer._saved_config = saved_config(path)
        return clusterer

    @classmethod
    def load(
        cls, folder: str | Path, *, encoder: str | Encoder | None = None, cache_dir: str | Path | None = None
    ) -> Self:
        """Loads a saved model, which can assign new text but has no rows.

        Args:
            folder: The folder that ``save`` wrote, or a run's folder.
            encoder: It is needed if the model's own encoder has moved, was your own object, or is a server.
            cache_dir: Where vectors are kept. None is the user's cache folder.

        Returns:
            A clusterer with the model alone.
        """
        settings = cls(encoder=encoder, cache_dir=cache_dir)._arguments.settings_for("edit", [])
        model = model_in(as_path(folder), settings)
        clusterer = cls(len(model.numbers), encoder=encoder, cache_dir=cache_dir)
        clusterer._begin_without_rows(model)
        clusterer._take_encoder_of(model)
        clusterer._saved_config = {}
        clusterer._loaded_from = [f"{folder}/{name}" for name in ("model.json", MODEL_FILES[1])]
        return clusterer

    def save(self, folder: str | Path) -> None:
        """Saves the model alone, which holds no row's text.

        Args:
            folder: Where to write it. ``load`` and ``task=predict`` both take this folder.
        """
        path = as_path(folder)
        allowed = allowed_permissions(path, self._fitted().settings)
        save_model(
            self._state.saved_model, path, allowed & permissions_allowed_by(getattr(self, "_loaded_from", ()), path)
        )

    def report(self, folder: str | Path) -> Path:
        """Writes a run's folder, as the command does.

        Args:
            folder: Where to write it. ``open`` takes it up again.

        Returns:
            The path of report.html.
        """
        findings, path = self._with_rows("A report"), as_path(folder)
        if self._holds_this_run(path):
            settings = findings.settings.changed({"task": "edit", "run": str(path)})
            state = for_rewriting(path, findings.state, replace(settings, output_folder=path), report=True)
            findings = replace(findings, settings=state.run.settings, state=state)
        else:
            settings = findings.settings.changed({"report": True, "output_dir": str(folder)})
            findings = replace(findings, settings=replace(settings, output_folder=path))
        write_output(path, findings)
        self._reported_in: Path | None = path
        self._reported_run = run_key(path)
        if path.resolve() == self._folder:
            self._opened_run = self._reported_run
        return path / FileList.read(path).name_of(REPORT)

    def serve(self, folder: str | Path | None = None, *, port: int | None = None, open: bool = True) -> Self:
        """Runs the app for correcting the topics, until Ctrl+C or a notebook's stop button.

        Args:
            folder: Where the app saves its work. By default that is the folder which was opened or last written by
                ``report``, or else a new one in ``outputs``.
            port: The local port. None takes any free one.
            open: Whether to start a browser.

        Returns:
            This clusterer, which now has that folder's run open, as the app left it.
        """
        from domainclust.app.serving import listening, serve  # The server's libraries load only when used.

        settings = self._with_rows("The app").settings
        with listening(ServeSettings(port, open)) as listener:
            path = as_path(folder or self._folder or self._reported_in or datetime.now().strftime(_NEW_FOLDER))
            if path.resolve() != self._folder:
                self.report(path)
            try:
                serve(listener, path, settings)
            finally:
                settings = settings_on(path, settings)
                self._begin(Findings(settings, open_state(settings)), path.resolve(), self._index)
        return self

    def show(self) -> NotebookPage:
        """Returns the report as a page that shows when it is the last line of a notebook's cell."""
        return NotebookPage(self._with_rows("A report").page().html())

    def ask(self, count: int) -> list[dict[str, Any]]:
        """Chooses the rows whose answers would teach the model most.

        Args:
            count: How many rows to ask about.

        Returns:
            A dict for each question, with ``id``, ``text`` and ``suggestion``.
        """
        require_question_count(count)
        state = self._with_rows("Asking").state
        return state.run.as_form([question._asdict() for question in questions_for(state, count)])

    def answer(
        self, answers: Any = None, *, topics: Any = None, others: bool | None = None, several: bool = False
    ) -> Self:
        """Adds answers or topics to the run. A topic takes the rows that are about it, and answers teach your topics.

        An answer for a row that ``check`` has drawn counts as a check.

        Args:
            answers: A file, a dict from ids to names, or a name or None for each text. Where a row may have several
                topics, an answer may be a list of names, even an empty one.
            topics: A file, a list of names, or a dict as in the YAML file.
            others: Whether rows may stay outside your topics, as with guide.others. None leaves that as it is.
            several: Whether a row may have several topics from now on, as with guide.several.

        Returns:
            This clusterer.
        """
        findings = self._with_rows("Answering")
        if self._index is None and findings.state.run.has_own_index and index_of(answers) is not None:
            raise DomainclustError(
                "The texts had an index of their own, which a run does not keep. Pass the answers in the order of the "
                "texts, as answers.reindex(texts.index).tolist()."
            )
        guide = GuideSettings(_as_topics(topics), answers=as_setting(answers, self._index), several=several)
        given = GuideInput.read(guide, findings.settings.compute.cache_dir, others)
        given = given.with_answers_by_row(guide, findings.state.run.whole) if guide.steers else given
        if not given.answers and others is None and not several:
            given.require_something()
        return self._decide(after_guide_input(findings.state, given))

    def check(self, count: int) -> list[dict[str, Any]]:
        """Draws random rows to check. Once ``answer`` has their topics, ``shares_`` has ranges.

        Args:
            count: How many rows to return. Those that still await a check come first.

        Returns:
            A dict for each row, with ``id`` and ``text``.
        """
        require_question_count(count, "count")
        self._decide(after_drawing(self._with_rows("Checking").state, count))
        rows = rows_to_check(self._state)[:count]
        return self._state.run.as_form([{"id": number, "text": text} for number, text in rows])

    def set_aside(self, *texts: str) -> Self:
        """Sets aside the rows that have just one of these texts. They get no topic, and count in no share.

        Args:
            *texts: Whole texts, such as "Did not answer". Case and closing punctuation do not matter.

        Returns:
            This clusterer.
        """
        return self._decide(after_setting_aside(self._state, [str(text) for each in texts for text in np.ravel(each)]))

    def merge(self, *clusters: int | Sequence[int]) -> Self:
        """Merges clusters. Each group takes its lowest number.

        Args:
            *clusters: The numbers of one group, as in ``merge(0, 3)``, or a list for each of several groups, as in
                ``merge([0, 3], [1, 2])``.

        Returns:
            This clusterer.
        """
        return self._correct(merge=clusters if clusters and np.ndim(clusters[0]) else [clusters])

    def rename(self, cluster: int | str | Mapping[Any, str], name: str | None = None) -> Self:
        """Gives clusters new names.

        Args:
            cluster: A cluster's number, or "level.cluster" for one of another level, or a dict from those to names.
            name: The new name, unless ``cluster`` is a dict.

        Returns:
            This clusterer.
        """
        return self._correct(rename=cluster if isinstance(cluster, Mapping) else {cluster: name})

    def split(self, cluster: int | Mapping[int, int], pieces: int = 2) -> Self:
        """Splits clusters into pieces. The largest piece keeps its cluster's number.

        Args:
            cluster: A cluster's number, or a dict from numbers to counts of pieces.
            pieces: How many pieces to make, unless ``cluster`` is a dict.

        Returns:
            This clusterer.
        """
        return self._correct(split=cluster if isinstance(cluster, Mapping) else {cluster: pieces})

    def drop(self, *clusters: int | Sequence[int]) -> Self:
        """Drops clusters, so that their text gets the cluster -1 from now on.

        Args:
            *clusters: Their numbers, one by one or in lists.

        Returns:
            This clusterer.
        """
        return self._correct(drop=[number for each in clusters for number in np.ravel(each).tolist()])

    def move(self, rows: Iterable[int], cluster: int | str, *, alone: bool = False) -> Self:
        """Moves rows to a cluster.

        Args:
            rows: The rows' ids.
            cluster: The number of a cluster, or the name of a new one.
            alone: Whether only these rows move. By default, similar rows follow them.

        Returns:
            This clusterer.
        """
        kind = "new" if isinstance(cluster, str) else "move"
        ids = list(rows) if isinstance(rows, Iterable) else [rows]
        return self._correct(**{kind: {cluster: ids}}, alone=alone)

    def promote(self, *clusters: str) -> Self:
        """Makes clusters of a finer level into clusters of the chosen level.

        Args:
            *clusters: The finer clusters, each written as "level.cluster".

        Returns:
            This clusterer.
        """
        return self._correct(promote=clusters)

    def edit(self, file: str | Path) -> Self:
        """Applies a file of edits as one step.

        Args:
            file: The path of a YAML file with entries such as ``merge: [[0, 3]]``.

        Returns:
            This clusterer.
        """
        return self._decide(after_edit(self._state, Corrections.read(Path(file))))

    def name_with(self, url: str, model: str, instructions: str | None = None) -> Self:
        """Has a language model name and describe the clusters that you have not named. Text is sent to its server.

        Args:
            url: The server's address, as with names.url.
            model: The language model's name there, as with names.model.
            instructions: Your own wishes for the names, as with names.instructions.

        Returns:
            This clusterer.
        """
        namer = (
            self._fitted().settings.changed({"names": {"url": url, "model": model, "instructions": instructions}}).namer
        )
        state, failures = after_naming(self._state, namer)
        return self._decide(state)._unless_failed(failures)

    def answer_with(self, url: str, model: str, count: int) -> Self:
        """Has a language model answer questions about your topics. Text is sent to its server.

        Args:
            url: The server's address, as with guide.url.
            model: The language model's name there, as with guide.model.
            count: How many questions it is asked.

        Returns:
            This clusterer.
        """
        require_question_count(count, "count")
        settings = self._with_rows("Answering").settings.changed({"guide": {"url": url, "model": model, "ask": count}})
        state, failures = after_questions(self._state, settings)
        return self._decide(state)._unless_failed(failures)

    def undo(self, *, model_answers: bool = False) -> Self:
        """Takes back the last step. One call of ``answer`` may have made several steps.

        Args:
            model_answers: Whether to take back all of a language model's answers instead.

        Returns:
            This clusterer.
        """
        return self._decide(without_model_answers(self._state) if model_answers else self._state.undone())

    def predict(self, texts: TextInput) -> np.ndarray:
        """Assigns texts to the clusters. A model without a student also warns if a group of them fits no cluster.

        Args:
            texts: The rows, in any form that ``fit`` takes.

        Returns:
            The (rows,) clusters, with -1 for a blank or dropped text.
        """
        predicted = self._predict(texts, notices=self._state.model.student is None)
        return predicted.corpus.with_blanks(predicted.predictions.clusters.astype(np.intp), -1)

    def predict_proba(self, texts: TextInput) -> np.ndarray:
        """Gives each text's probability of being in each cluster.

        Args:
            texts: The rows, in any form that ``fit`` takes.

        Returns:
            A (rows, cluster numbers) array. A blank text gets the clusters' shares, and a dropped cluster's probability
            is left out.
        """
        predicted = self._predict(texts, keep_posterior=True)
        return predicted.corpus.with_blanks(predicted.predictions.posterior, self._state.model.weights)

    def predict_topics(self, texts: TextInput) -> list[list[str]]:
        """Assigns texts to topics by name.

        Args:
            texts: The rows, in any form that ``fit`` takes.

        Returns:
            A list of names for each text. With the setting guide.several, a text may have several topics, or none.
        """
        predicted = self._predict(texts)
        return with_empty_lists(predicted.corpus, topic_names(self._state.saved_model, predicted.predictions))

    def predict_levels(self, texts: TextInput) -> np.ndarray:
        """Assigns texts to a cluster at every level.

        Args:
            texts: The rows, in any form that ``fit`` takes.

        Returns:
            The (rows, levels) clusters, coarsest first, with -1 for a blank text.
        """
        predicted = self._predict(texts)
        return predicted.corpus.with_blanks(predicted.predictions.labels_by_level, -1)

    def is_outlier(self, texts: TextInput) -> np.ndarray:
        """Tells which texts fit no cluster.

        Args:
            texts: The rows, in any form that ``fit`` takes.

        Returns:
            A (rows,) array that is True for an outlier, and for a blank text.
        """
        predicted = self._predict(texts)
        return predicted.corpus.with_blanks(predicted.predictions.outliers, True)

    def table(self) -> list[dict[str, Any]]:
        """Lists the run's rows, in a form that ``pandas.DataFrame`` takes.

        Returns:
            A dict for each row, with its id, text, cluster, name and probability, and its x and y on the map. With
            guide.several, it also has its ``topics``, and under ``clauses`` the words that earned each.
        """
        return row_records(self._with_rows("A table of the rows").state)

    def quotations(self, count: int = 3) -> list[dict[str, Any]]:
        """Chooses typical rows to quote for each topic.

        Args:
            count: The most quotations for one topic.

        Returns:
            A dict for each quotation, as in quotations.csv.
        """
        findings = self._with_rows("Quoting")
        return findings.disclosure.quotations(
            findings.state, replace(findings.settings.output, quotations=count).quotations
        )

    def clusters(self, level: int | None = None) -> list[dict[str, Any]]:
        """Lists the clusters of one level.

        Args:
            level: The level, from 0 for the coarsest. None takes the chosen level.

        Returns:
            A dict for each cluster, which also names its parent.
        """
        return level_records(self._state, level)

    def nearest(self, query: str, count: int = 5, *, level: int | None = None) -> list[dict[str, Any]]:
        """Finds the clusters that are most like some words.

        Args:
            query: The words, such as "lost card".
            count: The most clusters to return.
            level: The level to search, from 0 for the coarsest. None takes the chosen level.

        Returns:
            A dict for each cluster, with ``cluster``, ``name`` and ``similarity``, the nearest first.
        """
        require_count("count", count)
        if not isinstance(query, str) or not query.strip():
            raise DomainclustError('nearest takes one query, such as "lost card".')
        settings, model = self._settings_for_new("predict", [query], _WITHOUT_COLUMNS), self._state.saved_model
        return nearest_records(model, reduced_query(model, settings.encoder_for(model), query), level)[:count]

    def balance(self, pool: TextInput, size: int, **settings: Any) -> Selection:
        """Draws rows evenly across the clusters.

        Args:
            pool: The rows to draw from, in any form that ``fit`` takes.
            size: How many rows to draw.
            **settings: ``temperature`` or ``weights``, as under ``balance.``, for other shares than even ones.

        Returns:
            The drawn rows in random order, with their ``ids``, ``texts``, ``scores`` and ``clusters``.
        """
        overrides = {f"balance.{name}": value for name, value in (settings | {"size": size}).items()}
        return balance.drawn_by(self._state.saved_model, self._settings_for_new("balance", pool, overrides))

    def select(self, pool: TextInput, seed: TextInput, **settings: Any) -> Selection:
        """Ranks a pool by its likeness to a seed. It needs no fit.

        Args:
            pool: The texts to choose from, as a path or in memory.
            seed: Some texts of the wanted domain, as a path or in memory.
            **settings: Those under ``select.``, such as ``top``, ``share``, ``min_score`` and ``method``.

        Returns:
            The chosen rows, best first, with their ``ids``, ``texts`` and ``scores``.
        """
        seed_path = path_of(seed)
        seed_texts = None if seed_path else rows_of(seed)
        if seed_texts is not None and holds_vectors(seed_texts):
            raise DomainclustError("Selection needs text. Pass the seed's sentences, not their vectors.")
        overrides = {f"select.{name}": value for name, value in settings.items()} | {"select.seed": seed_path}
        parsed = self._arguments.settings_for("select", pool, overrides, getattr(self, "_text_encoder", None))
        return select.run(parsed, seed_texts)

    @cached_property
    def levels_(self) -> np.ndarray:
        """Gives each row's cluster at each level as a (rows, levels) array, coarsest first."""
        return self._state_of_rows.run.whole.with_blanks(self._state.whole_predictions.labels_by_level, -1)

    @cached_property
    def labels_(self) -> np.ndarray:
        """Gives each row's cluster, or -1 for a blank or dropped row."""
        return self.levels_[:, self._state.model.chosen_level].copy()

    @cached_property
    def rows_(self) -> np.ndarray:
        """Gives the input's row for each entry of ``labels_``."""
        return self._state_of_rows.run.whole.input_rows

    @cached_property
    def names_(self) -> list[str]:
        """Gives the clusters' names by number. A number that an edit has retired has an empty one."""
        return list(self._state.names)

    @cached_property
    def keywords_(self) -> list[list[str]]:
        """Gives the words that set each cluster apart, by number."""
        return list(map(list, self._state.keywords))

    @cached_property
    def clusters_(self) -> list[dict[str, Any]]:
        """Gives a dict for each cluster, as in clusters.json."""
        return self._fitted().records()

    @cached_property
    def topics_(self) -> list[list[str]]:
        """Gives a list of topic names for each row."""
        return topic_lists(self._state_of_rows)

    @cached_property
    def shares_(self) -> list[dict[str, Any]] | None:
        """Gives the rows of shares.csv, or None for a model without rows."""
        return share_records(self._analysis.shares) if self._analysis else None

    @cached_property
    def accuracy_(self) -> dict[str, Any] | None:
        """Gives the content of accuracy.json, or None without checks."""
        return accuracy_record(self._analysis.shares) if self._analysis else None

    @cached_property
    def groups_(self) -> list[dict[str, Any]] | None:
        """Gives the rows of groups.csv, or None without data.group_column."""
        return group_records(self._analysis.groups) if self._analysis and self._analysis.groups else None

    @cached_property
    def themes_(self) -> list[dict[str, Any]] | None:
        """Gives the rows of themes.csv, or None without themes."""
        return (self._analysis.themes or None) if self._analysis else None

    @cached_property
    def trends_(self) -> list[dict[str, Any]] | None:
        """Gives the rows of trends.csv, or None without data.time_column."""
        if self._analysis is None:
            return None
        for warning in notes_on_doubts(self._analysis.trends) if self._analysis.trends else ():
            logger.warning("%s", warning)
        return self._analysis.trend_records()

    @cached_property
    def guidance_(self) -> dict[str, Any] | None:
        """Gives the content of guidance.json, or None without topics or answers."""
        scores = self._fitted().scores
        return scores.record() if scores else None

    @property
    def _analysis(self) -> Analysis | None:
        return self._findings.analysis if self._state.has_rows else None

    @property
    def _state_of_rows(self) -> RunState:
        if not self._state.has_rows:
            raise AttributeError("A loaded model holds no rows. Use predict, or DomainClusterer.open on the run.")
        return self._state

    @property
    def _state(self) -> RunState:
        return self._fitted().state

    @property
    def _arguments(self) -> Arguments:
        return Arguments(self.k, self.preset, self.encoder, self.settings, self.seed, self.cache_dir)

    def _begin(self, findings: Findings, folder: Path | None = None, index: Any = None) -> None:
        """Takes up a new run. Decisions are saved in ``folder``, and a Series of answers is aligned with ``index``."""
        self._folder, self._index = folder, index
        self._reported_in, self._opened_run = None, run_key(folder) if folder else None
        if index is not None and list(index) != list(range(len(index))):
            findings = replace(findings, state=findings.state.on(replace(findings.state.run, has_own_index=True)))
        self._adopt(findings)

    def _begin_without_rows(self, model: Model) -> None:
        settings = self._arguments.settings_for("edit", [])
        self._begin(Findings.of(settings, ModelAlone.of_model(settings, model)))

    def _holds_this_run(self, folder: Path) -> bool:
        """Tells whether a folder is the one that was opened, or still has the run that ``report`` wrote there."""
        if folder.resolve() == self._folder and run_key(folder) != self._opened_run:
            raise DomainclustError(f"{folder} has got another run since it was opened. Choose another folder.")
        if folder.resolve() == self._folder:
            return True
        is_reported = self._reported_in is not None and folder.resolve() == self._reported_in.resolve()
        return is_reported and run_key(folder) == self._reported_run

    def _take_encoder_of(self, model: Model) -> None:
        self._text_encoder = model.encoder
        if self.encoder is not None:
            self._text_encoder = self._arguments.settings_for("predict", []).encoder_for(model)

    def _adopt(self, findings: Findings) -> None:
        """Makes these the current findings, and forgets the attributes that were worked out from the earlier ones."""
        self._findings, self.k_ = findings, len(findings.state.model.numbers)
        self.moved_ = [move.record() for step in findings.new_steps for move in step.moved]
        for name in _LAZY_ATTRIBUTES:
            self.__dict__.pop(name, None)

    def _correct(self, **wanted: Any) -> Self:
        return self._decide(after_edit(self._state, Corrections.of(wanted)))

    def _decide(self, state: RunState) -> Self:
        """Takes up a later state. It is saved first, so that a step that cannot be saved has not happened."""
        earlier = self._state.decisions
        steps = state.decisions.steps[len(earlier.steps) :]
        if steps and self._folder:
            replace_decisions(self._folder, earlier, state.decisions)
        for step in steps:
            logger.info("%s", History(state).with_result(step))
        withdrawn = standing_checks(state.decisions).withdrawn
        if withdrawn and withdrawn != standing_checks(earlier).withdrawn:
            logger.warning("%s", withdrawn)
        self._adopt(Findings.of(self._findings.settings, state, steps))
        return self

    def _unless_failed(self, failures: Sequence[str]) -> Self:
        """Returns this clusterer, or raises if some of the work that it has just taken up has failed."""
        if failures:
            raise PartlyDoneError("\n".join([*failures, "The clusterer keeps all that was done."]), self)
        return self

    def _fitted(self) -> Findings:
        if not hasattr(self, "_findings"):
            raise NotFittedError("This DomainClusterer is not fitted. Call fit, DomainClusterer.open or load.")
        return self._findings

    def _with_rows(self, what: str) -> Findings:
        """Returns the findings, or refuses a model without rows in a message that starts with ``what``."""
        self._state.require_rows(what)
        return self._findings

    def _predict(self, texts: TextInput, keep_posterior: bool = False, notices: bool = False) -> CorpusPredictions:
        settings = self._settings_for_new("predict", texts, _WITHOUT_COLUMNS)
        prediction = predict.predicted_by(self._state.model, settings, keep_posterior, notices)
        if prediction.notice:
            logger.warning("%s", prediction.notice)
        return prediction.predicted

    def _settings_for_new(
        self, task: str, texts: TextInput, overrides: Mapping[str, Any] | None = None, encoder: Encoder | None = None
    ) -> TopicSettings:
        """Returns the settings for text that the model has not seen, which is read as the run's own was."""
        model = self._state.model
        own = model.encoder if self.encoder is None else self._text_encoder
        settings = self._arguments.settings_for(task, texts, overrides, encoder or own)
        settings = remembering(settings, self._saved_config, model.reading)
        if self._text_encoder is None and not isinstance(settings.encoder.given, GivenVectors):
            raise DomainclustError("This model records no encoder. Pass vectors, or load it with encoder=.")
        return settings

    def __getstate__(self) -> dict[str, Any]:
        """Returns what a copy or a pickle keeps, which is a loaded model with the present attributes.

        The rows lie in temporary files, and stay behind.
        """
        if not hasattr(self, "_findings"):
            return dict(super().__getstate__())
        attributes = {name: getattr(self, name) for name in _LAZY_ATTRIBUTES if hasattr(self, name)}
        state = super().__getstate__() | attributes | {"_model": self._state.saved_model}
        return {
            name: value
            for name, value in state.items()
            if name not in ("_findings", "_folder", "_index", "_reported_in", "_reported_run", "_opened_run")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        model = state.pop("_model", None)
        super().__setstate__(state)
        if model is not None:
            self._begin_without_rows(model)
            self.__dict__.update(state)


def _as_encoder(vectors: Any) -> GivenVectors | None:
    return None if vectors is None else GivenVectors(as_matrix(vectors))


def _as_topics(topics: Any) -> Any:
    is_collection = isinstance(topics, Iterable) and not isinstance(topics, Mapping | str)
    return list(topics) if is_collection else topics


def _is_matrix(y: Any) -> bool:
    """Tells whether ``y`` looks like vectors. One column of labels does not."""
    if isinstance(y, Iterator) or not isinstance(y, Iterable):
        return False
    shape: tuple[int, ...] = getattr(y, "shape", ())
    if len(shape) == 2:
        return bool(shape[1] > 1)
    return holds_vectors(y) and np.shape(next(iter(y), 0)) not in ((), (1,))
