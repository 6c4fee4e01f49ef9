"""Every task, sweep and download writes through here, after one check that it may write in its folder."""

import json
import logging
import os
import platform
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import cast

import yaml

from domainclust.errors import DomainclustError
from domainclust.settings.as_text import saved_config, write_config
from domainclust.settings.jobs import PLACES
from domainclust.settings.settings import Settings
from domainclust.storage.atomic import write_text
from domainclust.storage.locks import require_not_served
from domainclust.storage.modes import permissions_allowed_by
from domainclust.storage.paths import as_path, copy_file, is_remote, matches_in, within
from domainclust.storage.runs import DECISIONS, MODEL_FILES, RECORD, SWEEP, FileList
from domainclust.tasks.folder_contents import FolderContents, has_fixed_name, replace_our_files
from domainclust.tasks.task import RESULTS, Outcome, task_named
from domainclust.topics.run.decision_file import includes, read_decisions
from domainclust.topics.run.decisions import Decisions
from domainclust.topics.run.files import CHECKS, MANIFEST, QUESTIONS, is_up_to_date
from domainclust.topics.settings.remembering import (
    SOURCE_PLACES,
    with_outputs_of,
    write_config_in_place,
    write_places_of_source,
)
from domainclust.topics.settings.settings import TopicSettings

logger = logging.getLogger(__name__)

SWEEP_CONFIG, SWEEP_PLAN = "multirun.yaml", ".jobs/plan.json"
# A run that is written again in place keeps its fit's scores, and the forms that are out to be filled in.
_LASTING_FILES = (
    "results.csv",
    "misplaced.npz",
    "vectors.npy",
    "estimate.npz",
    "summary.*",
    "k_selection.*",
    "student.csv",
    QUESTIONS,
    CHECKS,
    SOURCE_PLACES,
)
_PACKAGES = ("domainclust", "numpy", "scipy", "scikit-learn", "torch", "transformers", "gensim", "hydra-core", "dask")


def require_usable(folder: Path, settings: Settings) -> None:
    """Refuses, before any work, a folder in which a task would fail or would cost the user anything."""
    _require_free_for(folder, settings)
    has_run = isinstance(settings, TopicSettings) and settings.earlier_run is not None
    if not has_run and _exist_only_here(folder, read_decisions(folder)):  # Only a run can bring decisions along.
        raise _would_lose_decisions(folder)


def require_usable_by_sweep(folder: Path, overrides: Sequence[str]) -> None:
    """Refuses a folder that holds anything of ours but this same sweep, which then resumes."""
    require_not_served(folder)
    contents, earlier = FolderContents(folder), _overrides_of_sweep_in(folder)
    if earlier is None:
        contents.require_free([SWEEP_CONFIG])
    if earlier is None or not is_same_sweep(earlier, overrides):
        _require_same_task(contents, None)
    _require_names_free(contents, RESULTS)


def write_output(folder: Path, outcome: Outcome) -> None:
    """Writes a task's outcome, with the settings and versions that made it."""
    settings = outcome.settings
    is_in_place = _is_in_place(folder, settings)

    def write(draft: Path) -> None:
        outcome.write_files(draft)
        if (draft / MANIFEST).is_file():
            write_places_of_source(draft, folder, settings)
        if is_in_place:
            write_config_in_place(draft, folder, cast(TopicSettings, settings))
        else:
            task = task_named(settings.acting_task)
            heeded = {
                key: value
                for key, value in settings.recorded.items()
                # Every config.yaml of this release has arrays, by which it is told from earlier ones.
                if key == "arrays" or task.heeds("data.path" if key == "data" else key)
            }
            write_config(draft, heeded)
        versions = {"python": platform.python_version()} | {name: _version(name) for name in _PACKAGES}
        write_text(draft / RECORD, json.dumps(versions, indent=1) + "\n")
        _keep_decisions(folder, read_decisions(draft))  # The folder is locked by now, so no decision can slip in.

    _require_free_for(folder, settings)  # Again, since the folder may have changed while the task ran.
    lasting = _LASTING_FILES if is_in_place else None
    replace_our_files(folder, write, settings.acting_task, allowed_permissions(folder, settings), lasting)


def record_settings(folder: Path, settings: TopicSettings) -> None:
    """Records in a run's config.yaml what was chosen in the app, and leaves its other files as they are."""
    write = partial(write_config_in_place, folder=folder, settings=with_outputs_of(folder, settings))
    replace_our_files(folder, write, settings.acting_task, allowed_permissions(folder, settings), lasting=["*"])


def allowed_permissions(folder: Path, settings: Settings) -> int:
    """Returns the permission bits that a task's files may have, by those of all that it reads."""
    sources = list(settings.input_files)
    if isinstance(settings, TopicSettings) and (earlier := settings.earlier_run or settings.model_folder):
        sources += [
            f"{earlier}/{name}" for name in ("run/rows.jsonl", "assignments.jsonl", MODEL_FILES[1], "model.json")
        ]
    return permissions_allowed_by(sources, folder)


def _require_free_for(folder: Path, settings: Settings) -> None:
    require_not_served(folder)
    task, contents = task_named(settings.task), FolderContents(folder)
    _require_inputs_kept(contents, settings, task.files)
    if not _is_in_place(folder, settings):
        _require_same_task(contents, settings.acting_task)
    _require_names_free(contents, (*task.files, "config.yaml", RECORD))
    if not is_remote(folder):
        _require_writable(folder)


def _is_in_place(folder: Path, settings: Settings) -> bool:
    return isinstance(settings, TopicSettings) and settings.rewrites(folder)


def _require_same_task(contents: FolderContents, task: str | None) -> None:
    folder = contents.folder
    occupant = contents.listed.task if contents.written else None
    if _overrides_of_sweep_in(folder) is not None:
        occupant = SWEEP
    if occupant in (None, task):
        return
    held = f"the results of task={occupant}"
    if occupant == SWEEP:
        held = "another sweep" if task is None else "a sweep"
    remedy = f", or go on with that run: task=serve run={folder}" if MANIFEST in contents.written else ""
    if held == "another sweep":
        remedy = ". task=compare pools the sweeps that lie side by side in a folder"
    raise DomainclustError(f"{folder} holds {held}, which this would replace. Choose another output_dir{remedy}.")


def _require_inputs_kept(contents: FolderContents, settings: Settings, patterns: Sequence[str]) -> None:
    folder = contents.folder.resolve()
    for source in (as_path(path).resolve() for path in settings.input_files):
        if is_remote(source) != is_remote(folder) or not source.is_relative_to(folder):
            continue
        name = within(folder, source).as_posix()
        if source.is_dir():
            is_at_risk = name != "." and any(each.startswith(f"{name}/") for each in contents.written)
        else:
            is_at_risk = name in contents.written and (has_fixed_name(name) or not contents.is_users(name))
        if is_at_risk:
            raise DomainclustError(f"This run would overwrite its input, {source}. Choose another output_dir.")
    if not isinstance(settings, TopicSettings) or _is_in_place(folder, settings):
        return
    earlier = settings.earlier_run or settings.model_folder
    is_own = earlier is not None and as_path(earlier).resolve() in (folder, folder / "model")
    if is_own and (settings.earlier_run or MODEL_FILES[1] in patterns):
        raise DomainclustError(f"These results would replace the run or model in {folder}. Choose another output_dir.")
    if not is_own and MODEL_FILES[1] not in contents.written and (folder / MODEL_FILES[1]).is_file():
        raise DomainclustError(
            f"{folder / MODEL_FILES[1]} is not from a run of ours, and these results would not match that model. "
            "Move it, or choose another output_dir."
        )


def _require_names_free(contents: FolderContents, patterns: Sequence[str]) -> None:
    """Refuses a file of the user's under a name of ours. In a folder of ours, most new files can go beside theirs."""
    folder = contents.folder
    names = [within(folder, file).as_posix() for pattern in patterns for file in matches_in(folder, pattern)]
    contents.require_free(filter(has_fixed_name, names) if contents.written else names)


def _overrides_of_sweep_in(folder: Path) -> list[str] | None:
    """Returns the settings of the sweep in a folder, or None if there is none. Before 0.5, only Hydra recorded them."""
    with suppress(OSError, ValueError, KeyError):
        return list(json.loads((folder / SWEEP_PLAN).read_bytes())["overrides"])
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError):
        return list(yaml.safe_load((folder / SWEEP_CONFIG).read_bytes())["hydra"]["overrides"]["task"])
    return None


def is_same_sweep(earlier: Sequence[str], overrides: Sequence[str]) -> bool:
    """Tells whether two sweeps differ at most in their places and baseline. The order counts too."""

    def without_places(own: Sequence[str]) -> list[str]:
        typed = (override.lstrip("+") for override in own)
        return [override for override in typed if override.partition("=")[0] not in (*PLACES, "compare.baseline")]

    return without_places(earlier) == without_places(overrides)


def _exist_only_here(folder: Path, decisions: Decisions) -> bool:
    """Tells whether a folder holds the only copy of its decisions. Those of a fit come from the user's own files."""
    if not decisions.steps and not decisions.waiting:
        return False
    is_of_run = bool(saved_config(folder).get("run")) or FileList.read(folder).is_rewritten
    return is_of_run or not is_up_to_date(folder, decisions)


def _require_writable(folder: Path) -> None:
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise DomainclustError(f"Cannot write in {nearest}: {error.strerror}. Choose another output_dir.") from error


@cache
def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _keep_decisions(folder: Path, new: Decisions) -> None:
    """Refuses to replace decisions that exist only in this folder, and keeps a copy of others that would go."""
    old = read_decisions(folder)
    if includes(new, old):
        return
    if _exist_only_here(folder, old):
        raise _would_lose_decisions(folder)
    copy = folder / f"decisions-{old.digest()[:8]}.jsonl"
    copy_file(folder / DECISIONS, copy)
    logger.warning("This run lacks some decisions of the one that it replaces. They are kept in %s.", copy)


def _would_lose_decisions(folder: Path) -> DomainclustError:
    return DomainclustError(
        f"{folder} holds decisions that this run lacks, and they would be lost. Choose another output_dir, "
        f"or go on with them: task=serve run={folder}, or task=edit run={folder}."
    )
