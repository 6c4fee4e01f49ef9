"""The whole pipeline as one class."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
from platformdirs import user_cache_path
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from domainclust.clustering.auto_k import AutoKSettings
from domainclust.corpus.options import DataOptions
from domainclust.corpus.records import DatasetReader
from domainclust.encoders.base import Encoder
from domainclust.encoders.cache import encode_cached
from domainclust.encoders.joined import join, parts_of
from domainclust.errors import DomainclustError, require_count
from domainclust.pipeline.building import build, build_method, compose
from domainclust.pipeline.fits import Sweep
from domainclust.pipeline.model import Model
from domainclust.pipeline.vectors import array_vectors
from domainclust.report.clusters import sample_rows
from domainclust.report.keywords import SAMPLE_ROWS, keywords


class DomainClusterer(BaseEstimator):
    """Finds the domains in a list of strings, a ``datasets.Dataset``, or a matrix of vectors.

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
        keywords_: For each cluster, the words that set it apart.
        bytes_per_sentence_: What the nodes sent.
        stability_: With k="auto", the curve that decided it.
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

    def fit(self, texts: Iterable[Any], y: object = None) -> Self:
        """``y`` is ignored: no fit sees labels."""
        if self.k != "auto":
            require_count("k, unless it is auto,", self.k)
        config = self._config()
        sweep = Sweep(build_method(config), self.k, self.seed, build(config["auto_k"], AutoKSettings))
        sentences, present = _read(texts)
        sweep.check_rows(int(present.sum()))
        encoder = None if isinstance(sentences, np.ndarray) else self._encoder(config)
        fit = next(sweep.fits(array_vectors(*self._encode(sentences, encoder))))
        sampled = sample_rows(0 if encoder is None else len(sentences), SAMPLE_ROWS)
        words = keywords([sentences[row] for row in sampled], fit.clusters[sampled], fit.k)
        self._adopt(fit.model(encoder, encoder.fingerprint() if encoder else "", words))
        self.labels_ = _with_blanks(fit.clusters, present, -1)
        self.bytes_per_sentence_, self.stability_ = fit.reduction.bytes_per_sentence, sweep.curve
        return self

    def fit_predict(self, texts: Iterable[Any], y: object = None) -> np.ndarray:
        return self.fit(texts).labels_

    def predict_proba(self, texts: Iterable[Any]) -> np.ndarray:
        """(rows, k). A blank text gets the clusters' shares, since nothing else is known of it."""
        return self._apply(texts, self._fitted().probabilities, self._fitted().mixture.weights)

    def predict(self, texts: Iterable[Any]) -> np.ndarray:
        """Each text's cluster; -1 for a blank one."""
        return self._apply(texts, lambda *shard: self._fitted().probabilities(*shard).argmax(axis=1), -1)

    def is_outlier(self, texts: Iterable[Any]) -> np.ndarray:
        """True for text that fits no cluster."""
        return self._apply(texts, lambda *shard: self._fitted().verdicts(*shard)[2], True)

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
            clusterer._text_encoder = clusterer._encoder(clusterer._config())
        return clusterer

    def _adopt(self, model: Model) -> None:
        self._model, self._text_encoder = model, model.encoder
        self.k_, self.keywords_ = len(model.keywords), [list(words) for words in model.keywords]

    def _fitted(self) -> Model:
        if not hasattr(self, "_model"):
            raise NotFittedError("This DomainClusterer is not fitted. Call fit, or DomainClusterer.load.")
        return self._model

    def _config(self) -> dict[str, Any]:
        chosen: dict[str, Any] = {}
        if isinstance(self.encoder, str | Path):
            is_model = "/" in str(self.encoder) or Path(self.encoder).is_dir()
            chosen = (
                {"encoder": "bert_base", "encoder.name": str(self.encoder)} if is_model else {"encoder": self.encoder}
            )
        return compose(self.preset, chosen | dict(self.settings or {}))

    def _encoder(self, config: Mapping[str, Any]) -> Encoder:
        return build(config["encoder"]) if isinstance(self.encoder, str | Path | None) else self.encoder

    def _encode(
        self, sentences: list[str] | np.ndarray, encoder: Encoder | None
    ) -> tuple[np.ndarray, tuple[int, ...] | None]:
        if isinstance(sentences, np.ndarray):
            return sentences, None
        if encoder is None:
            raise DomainclustError("This model records no encoder. Pass vectors, or load it with encoder=.")
        cache_dir = Path(self.cache_dir or user_cache_path("domainclust")).expanduser().resolve()
        parts = [encode_cached(part, sentences, cache_dir) for part in parts_of(encoder)]
        return join(parts).vectors, tuple(part.vectors.shape[1] for part in parts)

    def _apply(self, texts: Iterable[Any], work: Any, blank: Any) -> np.ndarray:
        self._fitted()
        sentences, present = _read(texts)
        if not present.any():
            return np.full((len(present), *np.shape(blank)), blank)
        vectors = array_vectors(*self._encode(sentences, self._text_encoder))
        return _with_blanks(np.concatenate(list(vectors.map(work))), present, blank)


def _read(texts: Iterable[Any]) -> tuple[list[str] | np.ndarray, np.ndarray]:
    """The sentences or vectors, and which input rows they are."""
    if isinstance(texts, np.ndarray) and texts.dtype.kind in "fiu":
        return texts, np.ones(len(texts), dtype=bool)
    if isinstance(texts, str | bytes | Path | Mapping) or hasattr(texts, "columns"):
        raise DomainclustError(f"Pass a list of strings, one column or one split, not a {type(texts).__name__}.")
    rows = [row.text.strip() for row in DatasetReader(texts, DataOptions(labels=False)).rows()]
    return [text for text in rows if text], np.array([bool(text) for text in rows], dtype=bool)


def _with_blanks(values: np.ndarray, present: np.ndarray, blank: Any) -> np.ndarray:
    whole = np.full((len(present), *values.shape[1:]), blank, dtype=values.dtype)
    whole[present] = values
    return whole
