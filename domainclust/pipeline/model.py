"""A fit that can assign new text, and its folder on disk."""

import hashlib
import json
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from domainclust.clustering.edits import DROPPED, Edit
from domainclust.clustering.levels import Levels
from domainclust.clustering.mixture import Mixture
from domainclust.clustering.novelty import Novelty
from domainclust.encoders.base import Encoder
from domainclust.encoders.joined import parts_of
from domainclust.errors import DomainclustError, first_line
from domainclust.pipeline.reduction import Reducer
from domainclust.storage.atomic import atomic_file, write_text
from domainclust.storage.state import from_state, is_storable, storable, to_state
from domainclust.storage.switching import switch_files

FORMAT_VERSION = 2  # Version 1 lacks only fields that have defaults.


class Verdicts(NamedTuple):
    clusters: np.ndarray  # DROPPED for the rows of a dropped cluster, at every level.
    probabilities: np.ndarray  # Of each row's own cluster.
    outliers: np.ndarray  # True where a row fits no cluster.
    paths: np.ndarray  # (rows, levels) clusters, coarsest first.
    posterior: np.ndarray  # (rows, k), or (rows, 0) unless it was asked for.


@storable("model")
@dataclass(frozen=True)
class Model:
    encoder: Encoder | None  # None if it was fitted on vectors, or with an encoder of the user's own.
    fingerprint: str
    reducer: Reducer
    mixture: Mixture
    novelty: Novelty
    keywords: tuple[tuple[str, ...], ...] = ()  # These and the names go by the cluster's number.
    levels: Levels | None = None  # Only if it was fitted with k="auto".
    names: tuple[str, ...] = ()
    edits: tuple[Edit, ...] = ()

    def __post_init__(self) -> None:
        if not self.names:  # Format 1 has none.
            names = tuple(", ".join(words[:3]) or f"Cluster {n}" for n, words in enumerate(self.keywords))
            object.__setattr__(self, "names", names)

    @property
    def chosen_level(self) -> int:
        return self.levels.chosen if self.levels else 0

    @property
    def weights(self) -> np.ndarray:
        """By number. One that an edit has retired has none."""
        weights = (self.levels or Levels()).weights(self.mixture)[self.chosen_level]
        for edit in self.edits:
            weights = edit.weights(weights)
        return weights

    @property
    def numbers(self) -> list[int]:
        """Those in use."""
        return list(np.flatnonzero(self.weights).tolist())

    @property
    def counts(self) -> list[int]:
        """For each level, one more than its highest number."""
        counts = [len(weights) for weights in (self.levels or Levels()).weights(self.mixture)]
        counts[self.chosen_level] = len(self.weights)
        return counts

    @property
    def drops(self) -> bool:
        return any(edit.drops for edit in self.edits)

    def verdicts(self, scores: np.ndarray, keep_posterior: bool = False) -> Verdicts:
        paths, posterior = self.assign(self.reducer.points(scores))
        clusters, kept = paths[:, self.chosen_level], posterior if keep_posterior else np.zeros((len(posterior), 0))
        return Verdicts(clusters, own_probabilities(posterior, clusters), self.novelty.is_outlier(scores), paths, kept)

    def assign(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's cluster at each level, and its probabilities at the chosen one."""
        paths, posterior = (self.levels or Levels()).assign(self.mixture, points)
        for edit in self.edits:
            paths[:, self.chosen_level], posterior = edit.apply(paths[:, self.chosen_level], posterior, points)
        paths[paths[:, self.chosen_level] == DROPPED] = DROPPED
        return paths, posterior

    def scores(self, vectors: np.ndarray, start: int) -> np.ndarray:
        width = self.reducer.channel.sparsifier.width
        if vectors.shape[1] != width:
            raise DomainclustError(
                f"The model was fitted on vectors of {width} numbers, and these have {vectors.shape[1]}. "
                "Use the encoder that it was fitted with."
            )
        return self.reducer.scores(vectors, start)

    def save(self, folder: Path) -> None:
        switch_files(folder, self.write, outdated=lambda _: ())

    def write(self, folder: Path) -> None:
        own = self.encoder is not None and all(map(is_storable, parts_of(self.encoder)))
        arrays: dict[str, Any] = {}
        state = to_state(self if own else replace(self, encoder=None), arrays)
        with atomic_file(folder / "arrays.npz", "wb") as file:
            np.savez(file, **arrays)
        header = {"format_version": FORMAT_VERSION, "written_by": version("domainclust")}
        write_text(
            folder / "model.json", json.dumps(header | {"sha256": _checksum(state, folder), "model": state}, indent=1)
        )

    @staticmethod
    def load(folder: Path) -> "Model":
        if (folder / "model" / "model.json").is_file():  # A run's folder.
            folder = folder / "model"
        if not (folder / "model.json").is_file():
            raise DomainclustError(f"There is no model.json in {folder}. Give the model folder that a run wrote.")
        try:
            stored = json.loads((folder / "model.json").read_bytes())
            found = int(stored["format_version"])
            if found <= FORMAT_VERSION:
                if _checksum(stored["model"], folder) != stored["sha256"]:
                    raise ValueError("its checksum does not match")
                with np.load(folder / "arrays.npz") as arrays:
                    model: Model = from_state(stored["model"], arrays)
                return model
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise DomainclustError(
                f"The model in {folder} is damaged ({first_line(error)}). Copy it again, or fit it again."
            ) from error
        raise DomainclustError(
            f"The model in {folder} has format version {found}, newer than this release's {FORMAT_VERSION}. "
            "Upgrade domainclust."
        )


def own_probabilities(posterior: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    own = posterior[np.arange(len(clusters)), clusters]
    return np.where(clusters == DROPPED, 1 - posterior.sum(axis=1), own)


def _checksum(state: Any, folder: Path) -> str:
    with (folder / "arrays.npz").open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    digest.update(json.dumps(state, sort_keys=True).encode())
    return digest.hexdigest()
