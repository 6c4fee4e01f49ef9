"""The whole pipeline as one class."""

import logging
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from domainclust.corpus.readers.objects import as_matrix, holds_vectors, require_rows
from domainclust.corpus.sentences import SentenceCorpus
from domainclust.editing.corrections import Corrections
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import GivenVectors
from domainclust.errors import DomainclustError, require_count
from domainclust.guidance.settings import GuideSettings
from domainclust.pipeline.model import Model
from domainclust.prediction.corpus_pass import CorpusPredictions, cluster_records
from domainclust.report.html import NotebookPage
from domainclust.report.trends import trend_records
from domainclust.settings.config import Config
from domainclust.settings.settings import Settings
from domainclust.steps.browsing import level_records, nearest_records, row_records
from domainclust.steps.findings import Findings
from domainclust.steps.folder import write_run
from domainclust.steps.guiding import questions_for
from domainclust.storage.paths import as_path, is_url, matches
from domainclust.storage.spool import Replayable
from domainclust.tasks import balance, cluster, edit, predict, select, update
from domainclust.tasks.cluster import Clustering
from domainclust.tasks.edit import Edited
from domainclust.tasks.select import Selection
from domainclust.tasks.update import Updated

logger = logging.getLogger(__name__)
Outcome = Clustering | Edited | Updated
_UNDATED = {"data.time_column": None, "trends.period": "auto", "trends.day_first": None}
_TASKS_OF_SECTION = {"guide": ("cluster",), "names": ("cluster", "edit", "update")}
Texts = Iterable[Any] | str | Path


class DomainClusterer(BaseEstimator):
    """Finds the domains in a file or folder, a list or column of strings, a ``datasets.Dataset``, or vectors.

    Args:
        k: The number of clusters, or "auto".
        preset: "standard", "best", "fast", "frugal", "sparse", or None for the paper's method.
        encoder: A name such as "minilm", a hub id or folder, or an object with ``encode`` and ``fingerprint``.
            None takes the preset's.
        settings: Overrides by their command-line names, such as ``{"budget_bytes": 50}``.
        seed: All randomness comes from it.
        cache_dir: Where vectors are kept. None is the user's cache folder.

    Attributes:
        k_: The number of clusters.
        labels_: The cluster of each training row; -1 for a blank one.
        rows_: The input's row for each entry of labels_. With data.unit=sentence, a row has an entry for each sentence.
        levels_: (rows, levels) Its cluster at each level, coarsest first. Only k="auto" builds more than one.
        names_: For each cluster's number, a short phrase of its own.
        keywords_: For each cluster's number, the words that set it apart.
        clusters_: A dict for each cluster, as in clusters.json. ``pandas.DataFrame`` takes the list.
        trends_: With the setting data.time_column, a dict for each row of trends.csv.
        bytes_per_sentence_: What the nodes sent.
        guidance_: With topics or answers, how they have fared, as in guidance.json.
        stability_: With k="auto", how well subsamples agree at each k.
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
        self, texts: Texts, y: object = None, *, vectors: Any = None, topics: Any = None, answers: Any = None
    ) -> Self:
        """With ``vectors``, clusters come from them, and keywords from the texts. No fit sees labels in ``y``.

        ``topics`` and ``answers`` steer it. The first is a file, a list of names, or a dict as in the YAML file. The
        second is a file, a dict from ids to names, or a name or None for each text.
        """
        if self.k != "auto":
            require_count("k, unless it is auto,", self.k)
        if y is not None and _is_matrix(y):
            raise DomainclustError("The second argument is y, which is ignored. Pass vectors as fit(texts, vectors=X).")
        given = None if vectors is None else GivenVectors(as_matrix(vectors))
        is_collection = isinstance(topics, Iterable) and not isinstance(topics, Mapping | str)
        guide = {"guide.topics": list(topics) if is_collection else topics, "guide.answers": _by_id(answers)}
        overrides = {key: value for key, value in guide.items() if value is not None}
        found = cluster.run(self._settings("cluster", texts, overrides, given))
        self._adopt(found.findings.model, found)
        self._text_encoder = found.findings.model.encoder
        self.bytes_per_sentence_ = found.fit.reduction.bytes_per_sentence
        self.stability_ = found.choice.stability if found.choice else {}
        self.guidance_ = found.topics.record() if found.topics else None
        return self

    def fit_predict(
        self, texts: Texts, y: object = None, *, vectors: Any = None, topics: Any = None, answers: Any = None
    ) -> np.ndarray:
        return self.fit(texts, y, vectors=vectors, topics=topics, answers=answers).labels_

    def update(self, texts: Texts, *, vectors: Any = None) -> Self:
        """Learn from new text. Clusters keep their numbers, and a new topic gets a new one. labels_ is of this text."""
        given = None if vectors is None else GivenVectors(as_matrix(vectors))
        found = update.run(self._settings_to_predict("update", texts, encoder=given), self._fitted())
        self._adopt(found.findings.model, found)
        return self

    def ask(self, count: int) -> list[dict[str, Any]]:
        """The rows whose answers would teach most, each with ``id``, ``text`` and ``suggestion``."""
        GuideSettings(ask=count)
        outcome, findings = self._with_text("Asking")
        if not isinstance(outcome, Clustering):
            raise DomainclustError("Questions come from a fit. Call ask before any correction, or fit again.")
        most_rows = outcome.settings.config.sweep().method.smoothing.anchors
        return [question._asdict() for question in questions_for(outcome.fit, findings, count, most_rows)]

    def predict_proba(self, texts: Texts) -> np.ndarray:
        """(rows, k). A blank text gets the clusters' shares, since nothing else is known of it."""
        found = self._predict(texts, keep_posterior=True)
        return found.corpus.with_blanks(found.predictions.posterior, self._model.weights)

    def predict(self, texts: Texts) -> np.ndarray:
        """Each text's cluster; -1 for a blank one. It logs a warning if a group of them fits no cluster."""
        found = self._predict(texts, notices=self._fitted().student is None)
        return found.corpus.with_blanks(found.predictions.clusters.astype(np.intp), -1)

    def predict_levels(self, texts: Texts) -> np.ndarray:
        """(rows, levels) clusters, coarsest first; -1 for a blank text."""
        found = self._predict(texts)
        return found.corpus.with_blanks(found.predictions.paths, -1)

    def is_outlier(self, texts: Texts) -> np.ndarray:
        """True for text that fits no cluster."""
        found = self._predict(texts)
        return found.corpus.with_blanks(found.predictions.outliers, True)

    def table(self) -> list[dict[str, Any]]:
        """A dict for each row: its id, text, cluster, name, probability, and x and y on the map."""
        return row_records(self._with_text("A table of the rows")[1])

    def clusters(self, level: int | None = None) -> list[dict[str, Any]]:
        """Those of any level, from 0 for the coarsest, each with its parent. By default the chosen level's."""
        return level_records(self._fitted(), self._outcome.findings if self._outcome else None, level)

    def nearest(self, query: str, count: int = 5, *, level: int | None = None) -> list[dict[str, Any]]:
        """The clusters that are most like some words, each with its cluster, name and similarity."""
        require_count("count", count)
        if not isinstance(query, str) or not query.strip():
            raise DomainclustError('nearest takes one query, such as "lost card".')
        found = predict.run(self._settings_to_predict("predict", [query], _UNDATED), self._fitted(), keep_scores=True)
        return nearest_records(self._model, next(iter(found.predicted.scores)), level)[:count]

    def report(self, folder: str | Path) -> Path:
        """Write the files of a run, as the command does, and return the path of report.html."""
        outcome, _ = self._with_text()
        settings = outcome.settings.changed(report=True, output_dir=str(folder))
        write_run(as_path(folder), replace(outcome, settings=replace(settings, run_folder=as_path(folder))))
        return as_path(folder) / "report.html"

    def show(self) -> NotebookPage:
        """The report, as the last line of a notebook's cell."""
        outcome, findings = self._with_text()
        return NotebookPage(findings.page(outcome.settings).html())

    def merge(self, *clusters: int | Sequence[int]) -> Self:
        """``merge(0, 3)``, or ``merge([0, 3], [1, 2])`` for several groups. Each group takes its lowest number."""
        return self._correct(merge=clusters if clusters and np.ndim(clusters[0]) else [clusters])

    def rename(self, cluster: int | str | Mapping[Any, str], name: str | None = None) -> Self:
        """A cluster of another level is written as "level.cluster"."""
        return self._correct(rename=cluster if isinstance(cluster, Mapping) else {cluster: name})

    def split(self, cluster: int | Mapping[int, int], pieces: int = 2) -> Self:
        """The largest piece keeps the cluster's number."""
        return self._correct(split=cluster if isinstance(cluster, Mapping) else {cluster: pieces})

    def drop(self, *clusters: int | Sequence[int]) -> Self:
        """Their text gets the cluster -1 from now on."""
        return self._correct(drop=[number for each in clusters for number in np.ravel(each).tolist()])

    def move(self, rows: Iterable[int], cluster: int | str) -> Self:
        """Rows, by their ids, go to the cluster of that number, or to a new one of that name. Like ones follow."""
        return self._correct(**{"new" if isinstance(cluster, str) else "move": {cluster: list(rows)}})

    def promote(self, *clusters: str) -> Self:
        """Each finer cluster, written as "level.cluster", becomes one of the chosen level."""
        return self._correct(promote=clusters)

    def edit(self, file: str | Path) -> Self:
        """Apply a file of edits, such as the report downloads."""
        return self._apply(Corrections.read(Path(file)))

    def name_with(self, url: str, model: str) -> Self:
        """Names and descriptions from a language model, as with names.url and names.model. Text is sent there."""
        return self._apply(Corrections(), names={"url": url, "model": model})

    def balance(self, pool: Texts, size: int, **settings: Any) -> Selection:
        """Draw ``size`` rows evenly across the clusters. ``settings`` are ``temperature`` or ``weights``."""
        overrides = {f"balance.{name}": value for name, value in (settings | {"size": size}).items()}
        return balance.run(self._settings_to_predict("balance", pool, overrides), self._fitted())

    def select(self, pool: Texts, seed: Texts, **settings: Any) -> Selection:
        """Rank ``pool`` by likeness to ``seed``. It needs no fit. ``settings`` are those under ``select.``."""
        seed_path = _path_of(seed)
        seed_texts = None if seed_path else _rows_of(seed)
        if seed_texts is not None and holds_vectors(seed_texts):
            raise DomainclustError("Selection needs text. Pass the seed's sentences, not their vectors.")
        overrides = {f"select.{name}": value for name, value in settings.items()} | {"select.seed": seed_path}
        parsed = self._settings("select", pool, overrides, getattr(self, "_text_encoder", None))
        return select.run(parsed, seed_texts)

    def save(self, folder: str | Path) -> None:
        """The folder also serves ``task=predict``."""
        self._fitted().save(as_path(folder))

    @classmethod
    def load(
        cls, folder: str | Path, *, encoder: str | Encoder | None = None, cache_dir: str | Path | None = None
    ) -> Self:
        """``encoder`` is needed only if the model's own has moved, or was an object of your own."""
        model = Model.load(as_path(folder))
        clusterer = cls(len(model.numbers), encoder=encoder, cache_dir=cache_dir)
        clusterer._adopt(model)
        clusterer._text_encoder = model.encoder
        if encoder is not None:
            clusterer._text_encoder = clusterer._settings("predict", []).encoder.for_model(model)
        return clusterer

    def _adopt(self, model: Model, outcome: Outcome | None = None) -> None:
        self._model, self._outcome, findings = model, outcome, outcome and outcome.findings
        self.k_, self.names_, self.keywords_ = len(model.numbers), list(model.names), list(map(list, model.keywords))
        self.clusters_ = findings.records() if findings else cluster_records(model)
        self.trends_ = trend_records(findings.trends) if findings and findings.trends else None
        if findings:
            self.levels_ = findings.every_path()
            self.labels_ = self.levels_[:, model.chosen_level].copy()
            whole = findings.whole
            self.rows_ = whole.row_numbers if isinstance(whole, SentenceCorpus) else np.arange(len(self.labels_))
        else:  # An unpickled clusterer has these without its text, and an edit would leave them stale.
            for name in {"labels_", "levels_", "rows_"} & vars(self).keys():
                delattr(self, name)

    def _correct(self, **wanted: Any) -> Self:
        return self._apply(Corrections.of(wanted))

    def _apply(self, corrections: Corrections, **changes: Any) -> Self:
        model, before = self._fitted(), self._outcome
        findings = before and before.findings
        usual = before.settings if before else self._settings("edit", [])
        settings = usual.changed(**changes)
        if corrections.ids:
            self._with_text("Moving rows")
        if findings and findings.sampled and corrections.ids:
            with settings.compute.engine:
                outcome = edit.on_sample(settings, model, corrections, findings.whole, settings.encoder.build())
        else:
            text = (findings.corpus, findings.sample, findings.scores) if findings else None
            outcome = edit.correct(settings, model, corrections, text)
            if findings and findings.sampled:
                with settings.compute.engine:
                    outcome = edit.with_rest(outcome, findings.sampled, settings.encoder.build())
        self._adopt(outcome.model, replace(outcome, settings=usual).over(findings.timeline if findings else None))
        return self

    def _with_text(self, what: str = "A report") -> tuple[Outcome, Findings]:
        self._fitted()
        if self._outcome is None or self._outcome.findings is None:
            raise DomainclustError(f"{what} needs the text, which a loaded model does not hold. Call fit first.")
        return self._outcome, self._outcome.findings

    def _fitted(self) -> Model:
        if not hasattr(self, "_model"):
            raise NotFittedError("This DomainClusterer is not fitted. Call fit, or DomainClusterer.load.")
        return self._model

    def __getstate__(self) -> dict[str, Any]:
        """The training text and its scores lie in temporary files, and stay behind."""
        return {name: None if name == "_outcome" else value for name, value in super().__getstate__().items()}

    def _predict(self, texts: Texts, keep_posterior: bool = False, notices: bool = False) -> CorpusPredictions:
        found = predict.run(
            self._settings_to_predict("predict", texts, _UNDATED), self._fitted(), keep_posterior, notices
        )
        if found.notice:
            logger.warning("%s", found.notice)
        return found.predicted

    def _settings_to_predict(
        self, task: str, texts: Texts, overrides: Mapping[str, Any] | None = None, encoder: Encoder | None = None
    ) -> Settings:
        self._fitted()
        parsed = self._settings(task, texts, overrides, encoder or self._text_encoder)
        if self._text_encoder is None and not isinstance(parsed.encoder.given, GivenVectors):
            raise DomainclustError("This model records no encoder. Pass vectors, or load it with encoder=.")
        return parsed

    def _settings(
        self, task: str, texts: Texts, overrides: Mapping[str, Any] | None = None, encoder: Encoder | None = None
    ) -> Settings:
        """The command that these arguments stand for."""
        typed = self._encoder_settings() | dict(self.settings or {}) | dict(overrides or {})
        typed = {key: value for key, value in typed.items() if task in _TASKS_OF_SECTION.get(key.split(".")[0], [task])}
        typed |= {"task": task, "k": self.k, "seeds": [self.seed], "cache_dir": self.cache_dir}
        if encoder is None and not isinstance(self.encoder, str | Path | None):
            encoder = self.encoder
        if path := _path_of(texts):
            return Settings.parse(Config.of(self.preset, typed | {"data.path": path}), None, encoder)
        rows = _rows_of(texts)
        if holds_vectors(rows):
            if isinstance(encoder, GivenVectors):
                raise DomainclustError("Both arguments are vectors. Pass the texts first: fit(texts, vectors=X).")
            matrix = as_matrix(rows)
            if not matrix.ndim or len(matrix):
                return Settings.parse(Config.of(self.preset, typed | {"data": "none"}), None, GivenVectors(matrix))
            rows = []
        return Settings.parse(Config.of(self.preset, typed), rows, encoder)

    def _encoder_settings(self) -> dict[str, Any]:
        if not isinstance(self.encoder, str | Path):
            return {}
        is_model = "/" in str(self.encoder) or Path(self.encoder).is_dir()
        return {"encoder": "bert_base", "encoder.name": str(self.encoder)} if is_model else {"encoder": self.encoder}


def _by_id(answers: Any) -> Any:
    """A column of a table has a name or a blank for each text."""
    if answers is None or isinstance(answers, Mapping | str | Path):
        return answers
    names = list(answers)
    if names and all(isinstance(name, str | Path) and Path(name).suffix and os.path.lexists(name) for name in names):
        return names
    return {number: name for number, name in enumerate(names) if str(name) not in ("None", "nan", "<NA>", "")}


def _is_matrix(y: Any) -> bool:
    """One column of labels is not."""
    if isinstance(y, Iterator) or not isinstance(y, Iterable):
        return False
    shape: tuple[int, ...] = getattr(y, "shape", ())
    if len(shape) == 2:
        return bool(shape[1] > 1)
    return holds_vectors(y) and np.shape(next(iter(y), 0)) not in ((), (1,))


def _rows_of(texts: Any) -> Iterable[Any]:
    require_rows(texts)
    return Replayable(texts) if isinstance(texts, Iterator) else cast(Iterable[Any], texts)


def _path_of(texts: object) -> str | None:
    """None for rows in memory."""
    if isinstance(texts, str) and not (is_url(texts) or os.path.lexists(texts) or matches(Path(texts))):
        raise DomainclustError(
            f"There is no file or folder {texts[:60]!r}. To give text, pass a list of strings, even of one."
        )
    return str(texts) if isinstance(texts, str | Path) else None
