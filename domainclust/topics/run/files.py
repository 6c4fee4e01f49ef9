"""The ``run/`` folder within a run's output is written and read here. With it, a run opens again without its corpus."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cache, partial
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.rows import Reading
from domainclust.corpus.saved import read_assigned, read_saved, write_saved
from domainclust.errors import DomainclustError, first_line
from domainclust.storage.atomic import atomic_file, write_text
from domainclust.storage.paths import open_binary
from domainclust.storage.runs import DECISIONS
from domainclust.storage.spool import RowBlocks
from domainclust.storage.state import from_state, to_state
from domainclust.topics.guidance.clauses import Clauses
from domainclust.topics.model.model import Model, stored_form
from domainclust.topics.model.prediction.predictor import Rechecked
from domainclust.topics.model_files import FORMAT_VERSION as MODEL_FORMAT
from domainclust.topics.model_files import load_model, write_model
from domainclust.topics.run.breakdown import Breakdown
from domainclust.topics.run.decision_file import is_cut_off, read_decisions, write_decisions
from domainclust.topics.run.decisions import Decisions
from domainclust.topics.run.revision import effective_steps
from domainclust.topics.run.run import Run
from domainclust.topics.run.sampling import Sampling
from domainclust.topics.run.state import CachedModel, RunState
from domainclust.topics.settings.sections import BreakdownColumns
from domainclust.topics.settings.settings import TopicSettings
from domainclust.topics.statistics.groups import Groups
from domainclust.topics.statistics.periods import Timeline
from domainclust.topics.statistics.shares import TopicCounts

FORMAT_VERSION = 1
MANIFEST = "run/run.json"
_EARLIER, _EARLIER_MODELS = "run/earlier.npz", 10  # Limit: an undo that goes further back replays the steps.
QUESTIONS, CHECKS = "questions.csv", "checks.csv"


def write_run(state: RunState, folder: Path) -> None:
    """Writes run/ and decisions.jsonl. This comes last, since it records which model/ the folder holds."""
    run, inner = state.run, folder / "run"
    write_decisions(folder, state.decisions)
    write_model(run.model, inner / "model")
    write_saved(run.corpus, inner / "rows.jsonl")
    run.reduced.blocks.save(inner / "reduced.npy")
    run.neighbours.save(inner / "neighbours.npy")
    arrays: dict[str, Any] = {"is_first": run.reduced.is_first, "topic_vectors": run.topic_vectors}
    if "places" in run.cache:  # Only a report works them out.
        arrays["places"] = run.places
    if run.sampling:
        arrays["sample_indices"] = run.sampling.indices
    if "rechecked" in run.cache:
        arrays["rechecked_indices"], arrays["rechecked_reduced"] = run.cache["rechecked"]
    if run.breakdown.timeline:
        arrays["periods"] = run.breakdown.timeline.codes
    if run.breakdown.groups:
        arrays["groups"] = run.breakdown.groups.codes
    if run.breakdown.questions:
        arrays["questions"] = run.breakdown.questions.codes
    if len(clauses := run.clause_encoder.known):
        arrays["clause_hashes"], arrays["clause_reduced"] = clauses.hashes, clauses.reduced
    if any(each.model is not state.model for each in state.earlier_models):
        _write_earlier_models(state, folder)
    with atomic_file(inner / "arrays.npz", "wb") as file:
        np.savez(file, **arrays)
    write_text(folder / MANIFEST, json.dumps(_manifest_of(state, folder)) + "\n")


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Reads run/run.json. Returns None for a folder of an earlier release, or one that holds only a model."""
    if not (folder / MANIFEST).is_file():
        return None
    try:
        manifest: dict[str, Any] = json.loads((folder / MANIFEST).read_bytes())
        version = int(manifest["format_version"])
        if version == FORMAT_VERSION:
            BreakdownColumns(**manifest["columns"])
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(folder, error) from error
    if version > FORMAT_VERSION:
        raise DomainclustError(
            f"The run in {folder} has format version {version}, newer than this release's {FORMAT_VERSION}. "
            "Upgrade domainclust."
        )
    return manifest


def read_whole_decisions(folder: Path) -> Decisions:
    """Reads a folder's decisions, and refuses them if some are missing that the run was written with."""
    manifest, decisions = read_manifest(folder), read_decisions(folder)
    missing = manifest["latest"]["steps"] - len(decisions.steps) if manifest and manifest["latest"] else 0
    if missing > 1 or (missing == 1 and not is_cut_off(folder)):  # The loss of a cut step has had its warning.
        raise DomainclustError(
            f"{folder / DECISIONS} is missing or cut short. Put it back, or use model= with data.path. "
            "To take a step back, use edit.undo or undo()."
        )
    return decisions


def is_up_to_date(folder: Path, decisions: Decisions) -> bool:
    """Tells whether the folder's model/, and with it the other files, follow from all of the decisions."""
    return not decisions.waiting and steps_in_model(folder, decisions) == len(decisions.steps)


def steps_in_model(folder: Path, decisions: Decisions) -> int | None:
    """Returns how many of the steps the folder's model/ follows from, or None if it is not this run's."""
    manifest = read_manifest(folder)
    if manifest is None:
        return 0
    latest = manifest["latest"]
    if latest is None or latest["model"] != _checksum(folder / "model" / "model.json"):
        return None
    return int(latest["steps"]) if Decisions(decisions.steps[: latest["steps"]]).digest() == latest["digest"] else None


def read_run(folder: Path, manifest: dict[str, Any], decisions: Decisions, settings: TopicSettings) -> RunState:
    """Reads a saved run, and applies its decisions. Steps that the folder's model/ has already are not replayed.

    Args:
        folder: The run's folder.
        manifest: The content of its run/run.json.
        decisions: The steps to apply.
        settings: Those of the task that opens it.
    """
    try:
        run = _read_run(folder, manifest, settings)
    except DomainclustError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
        raise _damaged(folder, error) from error
    if not (count := steps_in_model(folder, decisions)):
        return RunState.of(run, decisions)
    saved, (naming, keywords, sizes) = load_model(folder / "model"), from_state(manifest["latest"]["bare"], {})
    if decisions.steps[count - 1].is_by_earlier_rules:  # That release made names in another way, so these are kept.
        naming = saved.naming
    undescribed = replace(saved, naming=naming, keywords=keywords, history=replace(saved.history, sizes=sizes))
    steps = tuple(step.key for step in effective_steps(Decisions(decisions.steps[:count]).since_update))
    return RunState.of(run, decisions, [*_read_earlier_models(folder, saved), CachedModel(steps, undescribed)])


def _write_earlier_models(state: RunState, folder: Path) -> None:
    """Saves the models from before the last steps, so that an undo is quick after reopening too.

    They share most arrays with the folder's model/, so only the others are written.
    """
    earlier = [each for each in state.earlier_models if each.model is not state.model][-_EARLIER_MODELS:]
    arrays = stored_form(state.saved_model)[1]
    shared = set(arrays)
    models = [(steps, to_state(replace(model, encoder=None), arrays)) for steps, model in earlier]
    own: dict[str, Any] = {name: array for name, array in arrays.items() if name not in shared}
    with atomic_file(folder / _EARLIER, "wb") as file:
        np.savez(file, models=np.frombuffer(json.dumps([MODEL_FORMAT, models]).encode(), np.uint8), **own)


def _read_earlier_models(folder: Path, saved: Model) -> list[CachedModel]:
    """Reads the models from before the last steps. They only save time, so a run opens without them too."""
    try:
        arrays = _arrays_in(folder / _EARLIER) | _arrays_in(folder / "model" / "arrays.npz")
        version, models = json.loads(arrays["models"].tobytes())
        return [
            CachedModel(tuple(map(tuple, steps)), replace(from_state(model, arrays), encoder=saved.encoder))
            for steps, model in (models if version == MODEL_FORMAT else ())
        ]
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile):
        return []


def _manifest_of(state: RunState, folder: Path) -> dict[str, Any]:
    run, model, latest = state.run, state.model, None
    timeline, groups, questions = run.breakdown
    if checksum := _checksum(folder / "model" / "model.json"):
        # With these, a reopened run starts from model/ and need not replay the decisions. "bare" holds the names,
        # keywords and sizes that the model had before they were filled in for saving.
        latest = {"steps": len(state.decisions.steps), "digest": state.decisions.digest(), "model": checksum}
        latest["counts"] = state.guessed_counts
        latest["bare"] = to_state((model.naming, model.keywords, model.history.sizes), {})
    return {
        "format_version": FORMAT_VERSION,
        "title": run.title,
        "has_text": run.has_text,
        "is_learned": run.is_learned,
        "has_own_index": run.has_own_index,
        "sentences": len(run.whole),
        "block_sizes": run.reduced.blocks.sizes,
        "readings": [reading._asdict() for reading in dict.fromkeys(map(_without_remarks, run.corpus.readings))],
        "period": timeline.period if timeline else None,
        "period_starts": [start.isoformat() for start in timeline.starts] if timeline else [],
        "groups": [groups.column, groups.names] if groups else None,
        "questions": [questions.column, questions.names] if questions else None,
        "columns": run.settings.columns._asdict(),
        "languages": run.languages,
        "latest": latest,
        "earlier": run.earlier,
        "detected_languages": run.sample.detected,
    }


def _without_remarks(reading: Reading) -> Reading:
    return reading._replace(notes=(), warnings=())


def _read_run(folder: Path, manifest: dict[str, Any], settings: TopicSettings) -> Run:
    inner, sizes = folder / "run", manifest["block_sizes"]
    arrays = _arrays_in(inner / "arrays.npz")
    readings = list(map(Reading.of_record, manifest["readings"]))
    model, corpus = load_model(inner / "model"), read_saved(inner / "rows.jsonl", readings)
    if len(corpus) != sum(sizes):
        raise ValueError(f"run/rows.jsonl has {len(corpus):,} texts, and should have {sum(sizes):,}")
    reduced = DistinctRows(RowBlocks(_read_blocks(inner / "reduced.npy", sizes)), among=arrays["is_first"])
    known = {
        "neighbours": RowBlocks(_read_blocks(inner / "neighbours.npy", sizes)),
        "languages": manifest["languages"],
        "detected_languages": manifest["detected_languages"],
        "topic_vectors": arrays["topic_vectors"],
    }
    if "clause_hashes" in arrays:
        known["saved_clauses"] = Clauses(arrays["clause_hashes"], arrays["clause_reduced"])
    if "places" in arrays:
        known["places"] = arrays["places"]
    if "rechecked_indices" in arrays and not settings.asks_to_recheck:
        known["rechecked"] = Rechecked(arrays["rechecked_indices"], arrays["rechecked_reduced"])
    sampling = None
    if "sample_indices" in arrays:
        sampling = Sampling(arrays["sample_indices"], cache(partial(_read_whole, folder, model, manifest["sentences"])))
    return Run(
        settings,
        model,
        corpus,
        reduced,
        manifest["title"],
        manifest["has_text"],
        is_learned=manifest["is_learned"],
        has_own_index=manifest["has_own_index"],
        sampling=sampling,
        breakdown=_breakdown_in(manifest, arrays),
        earlier=TopicCounts(*counts) if (counts := manifest.get("earlier")) else None,
        cache=known,
    )


def _arrays_in(path: Path) -> dict[str, np.ndarray]:
    with open_binary(path) as file, np.load(file) as stored:
        return dict(stored)


def _breakdown_in(manifest: dict[str, Any], arrays: dict[str, np.ndarray]) -> Breakdown:
    timeline = None
    if manifest["period"]:
        starts = list(map(date.fromisoformat, manifest["period_starts"]))
        timeline = Timeline(manifest["period"], starts, arrays["periods"])

    def groups_under(key: str) -> Groups | None:
        return Groups(manifest[key][0], manifest[key][1], arrays[key]) if manifest.get(key) else None

    return Breakdown(timeline, groups_under("groups"), groups_under("questions"))


def _read_whole(folder: Path, model: Model, sentences: int) -> Corpus:
    """Reads a sampled run's whole corpus from its assignments, since it is too large to keep twice."""
    corpus = model.cleaned(read_assigned(folder))
    if len(corpus) != sentences or (np.diff(corpus.ids) <= 0).any():
        raise DomainclustError(f"The assignments in {folder} have changed since the run wrote them. Put them back.")
    return corpus


def _read_blocks(path: Path, sizes: list[int]) -> Iterator[np.ndarray]:
    with open_binary(path) as file:
        np.lib.format.read_magic(file)
        row_shape = np.lib.format.read_array_header_1_0(file)[0][1:]
        for size in sizes:
            yield np.frombuffer(file.read(4 * size * int(np.prod(row_shape))), "<f4").reshape(size, *row_shape)


def _checksum(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def _damaged(folder: Path, error: Exception) -> DomainclustError:
    return DomainclustError(
        f"The run in {folder} is damaged ({first_line(error)}). Copy its run/ again. Its model= still assigns text."
    )


def run_key(folder: Path) -> str | None:
    """Returns a key for the run in a folder, which no decision changes. It is None if there is no run."""
    return _checksum(folder / "run" / "model" / "model.json")
