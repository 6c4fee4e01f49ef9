"""A fit that can assign new text, and its folder on disk."""

import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.cleaning.cleaner import Cleaner
from domainclust.clustering.edits import Edit
from domainclust.clustering.levels import Levels
from domainclust.clustering.mixture import Mixture, normalised
from domainclust.clustering.novelty import Novelty
from domainclust.clustering.refinement import Refinement
from domainclust.clustering.rules import TextRules
from domainclust.description.naming import Naming
from domainclust.encoders.base import Encoder
from domainclust.encoders.joined import parts_of
from domainclust.errors import DomainclustError, first_line
from domainclust.messages.received import Received
from domainclust.pipeline.history import History
from domainclust.pipeline.migration import migrated
from domainclust.pipeline.predictions import Predictions
from domainclust.pipeline.reduction import Reducer
from domainclust.storage.atomic import atomic_file, write_text
from domainclust.storage.fingerprints import digest
from domainclust.storage.paths import open_binary
from domainclust.storage.state import is_storable, storable, to_state
from domainclust.storage.switching import switch_files
from domainclust.student.student import Student, margins_of

FORMAT_VERSION = 3
_STUDENT_ROWS = 4096


@storable("model")
@dataclass(frozen=True)
class Model:
    encoder: Encoder | None  # None if it was fitted on vectors, or with an encoder of the user's own.
    fingerprint: str
    reducer: Reducer
    mixture: Mixture
    novelty: Novelty | None  # None if the refinement tells the outliers.
    keywords: tuple[tuple[str, ...], ...] = ()  # By the cluster's number.
    levels: Levels | None = None  # Only if it was fitted with k="auto".
    edits: tuple[Edit, ...] = ()
    student: Student | None = None  # Only from experiment=fast.
    sites_encoder: str = ""  # Only from task=gather: the encoder, as the sites' files name it.
    refinement: Refinement | None = None  # It gives the clusters, and the mixtures on points serve only the student.
    cleaner: Cleaner | None = None
    rules: TextRules | None = None  # From a user's guidance.
    naming: Naming = Naming()
    history: History = History()
    # After an update: for each of the mixture's components, its cluster. A merged or corrected one has several.
    owners: np.ndarray | None = None

    @property
    def chosen_level(self) -> int:
        return self.levels.chosen if self.levels else 0

    @property
    def weights(self) -> np.ndarray:
        """By number. One that an edit has retired has none."""
        weights = self._unedited_weights[self.chosen_level]
        for edit in self.edits:
            weights = edit.weights(weights)
        return weights

    @property
    def numbers(self) -> list[int]:
        """Those in use."""
        return list(np.flatnonzero(self.weights).tolist())

    @cached_property
    def names(self) -> tuple[str, ...]:
        """By number. One that an edit has retired has none."""
        texts = (self.naming.of(self.chosen_level, number).text for number in range(len(self.weights)))
        return tuple(text if weight else "" for text, weight in zip(texts, self.weights, strict=True))

    @property
    def tree(self) -> tuple[np.ndarray, ...]:
        """For each level but the first, its clusters' numbers one level up."""
        return (self.edits and self.edits[-1].parents) or (self.levels or Levels()).parents

    @property
    def _unedited_weights(self) -> list[np.ndarray]:
        return (self.levels or Levels()).weights(self._by_cluster(self.mixture.weights))

    def _by_cluster(self, shares: np.ndarray) -> np.ndarray:
        """From shares of the mixture's components."""
        if self.owners is None:
            return shares
        count = len(self.edits[0].targets)  # An update always leaves an edit, which retires and drops as before.
        return shares @ (self.owners[:, None] == np.arange(count))

    @property
    def counts(self) -> list[int]:
        """For each level, one more than its highest number."""
        counts = [len(weights) for weights in self._unedited_weights]
        if self.edits and self.edits[-1].parents:
            counts[1:] = map(len, self.edits[-1].parents)
        counts[self.chosen_level] = len(self.weights)
        return counts

    @property
    def drops(self) -> bool:
        return any(edit.drops for edit in self.edits)

    def predict(
        self, scores: np.ndarray, keep_posterior: bool = False, texts: Sequence[str] | None = None
    ) -> Predictions:
        """Without ``texts``, keywords and rows that the user has placed do not count."""
        if self.refinement is None:
            assert self.novelty is not None
            paths, posterior = self.assign(self.reducer.points(scores), texts)
            outliers = self.novelty.is_outlier(scores)
        else:
            posteriors, outliers = self.refinement.predict(scores)
            points = self.reducer.points(scores) if any(edit.splits for edit in self.edits) else scores
            paths, posterior = self._assign(list(map(_logs, posteriors)), points, texts)
        return self._predictions(paths, posterior, outliers, keep_posterior, by_student=False)

    def predict_all(self, scores: Iterable[np.ndarray], texts: Iterator[str] | None = None) -> Predictions:
        with_texts = ((block, None if texts is None else list(islice(texts, len(block)))) for block in scores)
        return Predictions.joined([self.predict(block, texts=own) for block, own in with_texts])

    @property
    def kept_scores(self) -> np.ndarray:
        """Of a sample of the training rows."""
        if self.refinement:
            return self.refinement.anchors * np.float32(self.refinement.usual_length)
        assert self.novelty is not None
        if self.reducer.smoother is None:
            return self.novelty.reference
        return self.reducer.smoother.anchors * np.median(np.linalg.norm(self.novelty.reference, axis=1))

    def components(self, scores: np.ndarray) -> np.ndarray:
        """Each row's likeliest component of the mixture, before any rule or edit."""
        if self.refinement:
            return self.refinement.predict(scores)[0][0].argmax(axis=1)
        return Levels().log_joints(self.mixture, self.reducer.points(scores))[0].argmax(axis=1)

    def predict_by_student(self, texts: Sequence[str], keep_posterior: bool = False) -> tuple[Predictions, np.ndarray]:
        """With each text's margin: how far its likeliest cluster is ahead of the next, in log odds."""
        assert self.student is not None
        predictions, margins = [], []
        for start in range(0, len(texts), _STUDENT_ROWS):
            own = texts[start : start + _STUDENT_ROWS]
            points, outliers = self.student.guess(own)
            paths, posterior = self._widened.assign(points, own)
            predictions.append(self._predictions(paths, posterior, outliers, keep_posterior, by_student=True))
            margins.append(margins_of(own, points, posterior, self.drops))
        return Predictions.joined(predictions), np.concatenate(margins)

    def no_predictions(self, keep_posterior: bool = False) -> Predictions:
        paths, posterior = np.zeros((0, len(self.counts)), np.int32), np.zeros((0, len(self.weights)))
        return self._predictions(paths, posterior, np.zeros(0, bool), keep_posterior, by_student=False)

    def _predictions(
        self, paths: np.ndarray, posterior: np.ndarray, outliers: np.ndarray, keep_posterior: bool, by_student: bool
    ) -> Predictions:
        found = Predictions.of(paths, posterior, self.chosen_level, keep_posterior)
        return found._replace(outliers=outliers, by_student=np.full(len(paths), by_student))

    @cached_property
    def _widened(self) -> "Model":
        assert self.student is not None
        widen = self.student.widened
        levels = self.levels and replace(self.levels, finer=tuple(map(widen, self.levels.finer)))
        edits = tuple(
            replace(edit, splits=tuple(replace(split, mixture=widen(split.mixture)) for split in edit.splits))
            for edit in self.edits
        )
        return replace(self, mixture=widen(self.mixture), levels=levels, edits=edits)

    def assign(self, points: np.ndarray, texts: Sequence[str] | None = None) -> tuple[np.ndarray, np.ndarray]:
        """By the mixtures on points: each row's cluster at each level, and its probabilities at the chosen one."""
        return self._assign((self.levels or Levels()).log_joints(self.mixture, points), points, texts)

    def _assign(
        self, log_joints: list[np.ndarray], points: np.ndarray, texts: Sequence[str] | None
    ) -> tuple[np.ndarray, np.ndarray]:
        if self.owners is not None:
            log_joints = [_logs(self._by_cluster(normalised(log_joints[0])[0])), *log_joints[1:]]
        if self.rules and texts is not None:
            log_joints = [_logs(self.rules.applied(normalised(log_joints[0])[0], texts)), *log_joints[1:]]
        levels, chosen = self.levels or Levels(), self.chosen_level
        paths, posterior = levels.assign(log_joints)
        evidence = levels.evidence(log_joints) if self.edits else []
        for edit in self.edits:
            paths[:, chosen], posterior = edit.apply(paths, chosen, posterior, points, texts)
            paths = edit.nested(paths, chosen, evidence)
        return paths, posterior

    def scores(self, vectors: np.ndarray, start: int) -> np.ndarray:
        return self.reducer.projected(self.received(vectors, start))

    def received(self, vectors: np.ndarray, start: int) -> Received:
        width = self.reducer.channel.sparsifier.width
        if vectors.shape[1] != width:
            raise DomainclustError(
                f"The model was fitted on vectors of {width} numbers, and these have {vectors.shape[1]}. "
                "Use the encoder that it was fitted with."
            )
        return self.reducer.received(vectors, start)

    def save(self, folder: Path) -> None:
        switch_files(folder, self.write, outdated=lambda _: ())

    def digest(self) -> str:
        state, arrays = self._stored()
        return digest(state, [zlib.crc32(array.tobytes()) for array in arrays.values()])

    @property
    def records_encoder(self) -> bool:
        return self.encoder is not None and all(map(is_storable, parts_of(self.encoder)))

    def _stored(self) -> tuple[Any, dict[str, Any]]:
        arrays: dict[str, Any] = {}
        return to_state(self if self.records_encoder else replace(self, encoder=None), arrays), arrays

    def write(self, folder: Path) -> None:
        state, arrays = self._stored()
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
                with open_binary(folder / "arrays.npz") as file, np.load(file) as arrays:
                    model: Model = migrated(stored["model"], arrays, found)
                return model
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise DomainclustError(
                f"The model in {folder} is damaged ({first_line(error)}). Copy it again, or fit it again."
            ) from error
        raise DomainclustError(
            f"The model in {folder} has format version {found}, newer than this release's {FORMAT_VERSION}. "
            "Upgrade domainclust."
        )


def _logs(posterior: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(posterior, 1e-300))


def _checksum(state: Any, folder: Path) -> str:
    with (folder / "arrays.npz").open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256")
    checksum.update(json.dumps(state, sort_keys=True).encode())
    return checksum.hexdigest()
