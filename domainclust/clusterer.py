"""The whole pipeline as one class."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from domainclust.corpus.objects import as_matrix, holds_vectors, require_rows
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import GivenVectors
from domainclust.errors import DomainclustError, require_count
from domainclust.pipeline.model import Model
from domainclust.storage.spool import Replayable
from domainclust.tasks import cluster, predict, select
from domainclust.tasks.composing import compose
from domainclust.tasks.folder import write_run
from domainclust.tasks.job import Job
from domainclust.tasks.predict import Prediction, with_recorded_settings
from domainclust.tasks.select import Selection

Texts = Iterable[Any] | str | Path


class DomainClusterer(BaseEstimator):
    """Finds the domains in a file or folder, a list or column of strings, a ``datasets.Dataset``, or vectors.

    Args:
        k: The number of clusters, or "auto".
        preset: "best", "frugal", "sparse", or None for the paper's method.
        encoder: A name such as "minilm", a hub id or folder, or an object with ``encode`` and ``fingerprint``.
            None takes the preset's.
        settings: Overrides by their command-line names, such as ``{"budget_bytes": 50}``.
        seed: All randomness comes from it.
        cache_dir: Where vectors are kept. None is the user's cache folder.

    Attributes:
        k_: The number of clusters.
        labels_: The cluster of each training row; -1 for a blank one.
        levels_: (rows, levels) Its cluster at each level, coarsest first. Only k="auto" builds more than one.
        keywords_: For each cluster, the words that set it apart.
        bytes_per_sentence_: What the nodes sent.
        stability_: With k="auto", how well subsamples agree at each k.
    """

    def __init__(
        self,
        k: int | str = "auto",
        *,
        preset: str | None = "best",
        encoder: str | Encoder | None = None,
        settings: Mapping[str, Any] | None = None,
        seed: int = 0,
        cache_dir: str | Path | None = None,
    ) -> None:
        self.k, self.preset, self.encoder = k, preset, encoder
        self.settings, self.seed, self.cache_dir = settings, seed, cache_dir

    def fit(self, texts: Texts, y: object = None, *, vectors: Any = None) -> Self:
        """With ``vectors``, clusters come from them, and keywords from the texts. No fit sees labels in ``y``."""
        if self.k != "auto":
            require_count("k, unless it is auto,", self.k)
        if y is not None and _is_matrix(y):
            raise DomainclustError("The second argument is y, which is ignored. Pass vectors as fit(texts, vectors=X).")
        given = None if vectors is None else GivenVectors(as_matrix(vectors))
        found = self._clustering = cluster.run(self._job("cluster", texts, encoder=given))
        self._adopt(found.model)
        self.labels_ = found.corpus.with_blanks(found.fit.clusters, -1)
        self.levels_ = found.corpus.with_blanks(
            found.fit.clusters[:, None] if found.fit.paths is None else found.fit.paths, -1
        )
        self.bytes_per_sentence_ = found.fit.reduction.bytes_per_sentence
        self.stability_ = found.choice.stability if found.choice else {}
        return self

    def fit_predict(self, texts: Texts, y: object = None, *, vectors: Any = None) -> np.ndarray:
        return self.fit(texts, y, vectors=vectors).labels_

    def predict_proba(self, texts: Texts) -> np.ndarray:
        """(rows, k). A blank text gets the clusters' shares, since nothing else is known of it."""
        found = self._predict(texts, keep_posterior=True)
        return found.corpus.with_blanks(found.verdicts.posterior, found.model.weights)

    def predict(self, texts: Texts) -> np.ndarray:
        """Each text's cluster; -1 for a blank one."""
        found = self._predict(texts)
        return found.corpus.with_blanks(found.verdicts.clusters.astype(np.intp), -1)

    def predict_levels(self, texts: Texts) -> np.ndarray:
        """(rows, levels) clusters, coarsest first; -1 for a blank text."""
        found = self._predict(texts)
        return found.corpus.with_blanks(found.verdicts.paths, -1)

    def is_outlier(self, texts: Texts) -> np.ndarray:
        """True for text that fits no cluster."""
        found = self._predict(texts)
        return found.corpus.with_blanks(found.verdicts.outliers, True)

    def report(self, folder: str | Path) -> Path:
        """Write the files of a run, as the command does, and return the path of report.html."""
        self._fitted()
        if not hasattr(self, "_clustering"):
            raise DomainclustError("A report needs the text, which a loaded model does not hold. Call fit first.")
        job = self._clustering.job
        job = replace(job, config=job.config | {"report": True, "output_dir": str(folder)})
        write_run(Path(folder), replace(self._clustering, job=job))
        return Path(folder) / "report.html"

    def select(self, pool: Texts, seed: Texts, **settings: Any) -> Selection:
        """Rank ``pool`` by likeness to ``seed``. It needs no fit. ``settings`` are those under ``select.``."""
        seed_path = _path_of(seed)
        seed_texts = None if seed_path else _rows_of(seed)
        if seed_texts is not None and holds_vectors(seed_texts):
            raise DomainclustError("Selection needs text. Pass the seed's sentences, not their vectors.")
        overrides = {f"select.{name}": value for name, value in settings.items()} | {"select.seed": seed_path}
        job = self._job("select", pool, overrides, getattr(self, "_text_encoder", None))
        return select.run(job, seed_texts)

    def save(self, folder: str | Path) -> None:
        """The folder also serves ``task=predict``."""
        self._fitted().save(Path(folder))

    @classmethod
    def load(
        cls, folder: str | Path, *, encoder: str | Encoder | None = None, cache_dir: str | Path | None = None
    ) -> Self:
        """``encoder`` is needed only if the model's own has moved, or was an object of your own."""
        model = Model.load(Path(folder))
        clusterer = cls(len(model.keywords), encoder=encoder, cache_dir=cache_dir)
        clusterer._adopt(model)
        if encoder is not None:
            clusterer._text_encoder = with_recorded_settings(clusterer._job("predict", []).encoder(), model)
        return clusterer

    def _adopt(self, model: Model) -> None:
        self._model, self._text_encoder = model, model.encoder
        self.k_, self.keywords_ = len(model.keywords), [list(words) for words in model.keywords]

    def _fitted(self) -> Model:
        if not hasattr(self, "_model"):
            raise NotFittedError("This DomainClusterer is not fitted. Call fit, or DomainClusterer.load.")
        return self._model

    def __getstate__(self) -> dict[str, Any]:
        """The training text and its scores lie in temporary files, and stay behind."""
        return {name: value for name, value in super().__getstate__().items() if name != "_clustering"}

    def _predict(self, texts: Texts, keep_posterior: bool = False) -> Prediction:
        model = self._fitted()
        job = self._job("predict", texts, encoder=self._text_encoder)
        if self._text_encoder is None and not isinstance(job.given_encoder, GivenVectors):
            raise DomainclustError("This model records no encoder. Pass vectors, or load it with encoder=.")
        return predict.run(job, model, keep_posterior)

    def _job(
        self, task: str, texts: Texts, overrides: Mapping[str, Any] | None = None, encoder: Encoder | None = None
    ) -> Job:
        """The command that these arguments stand for."""
        typed = self._encoder_settings() | dict(self.settings or {}) | dict(overrides or {})
        typed |= {"task": task, "k": self.k, "seeds": [self.seed], "cache_dir": self.cache_dir}
        if encoder is None and not isinstance(self.encoder, str | Path | None):
            encoder = self.encoder
        if path := _path_of(texts):
            return Job(compose(self.preset, typed | {"data.path": path}), typed, None, encoder)
        rows = _rows_of(texts)
        if holds_vectors(rows):
            if isinstance(encoder, GivenVectors):
                raise DomainclustError("Both arguments are vectors. Pass the texts first: fit(texts, vectors=X).")
            matrix = as_matrix(rows)
            if not matrix.ndim or len(matrix):
                return Job(compose(self.preset, typed | {"data": "none"}), typed, None, GivenVectors(matrix))
            rows = []
        return Job(compose(self.preset, typed), typed, rows, encoder)

    def _encoder_settings(self) -> dict[str, Any]:
        if not isinstance(self.encoder, str | Path):
            return {}
        is_model = "/" in str(self.encoder) or Path(self.encoder).is_dir()
        return {"encoder": "bert_base", "encoder.name": str(self.encoder)} if is_model else {"encoder": self.encoder}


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
    if isinstance(texts, str) and not os.path.lexists(texts) and not next(glob.iglob(texts, recursive=True), None):  # noqa: PTH207
        raise DomainclustError(f"There is no file or folder {texts[:60]!r}. Pass a path, or a list of strings.")
    return str(texts) if isinstance(texts, str | Path) else None
