"""A run's folder: what a task's result writes, with the settings and versions that made it."""

import json
import os
import platform
import tempfile
from fnmatch import fnmatchcase
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import yaml

from domainclust.errors import DomainclustError
from domainclust.guidance.answers import answers_in_file
from domainclust.report.guidance import QUESTIONS
from domainclust.settings.overrides import plain
from domainclust.settings.settings import Settings
from domainclust.steps.task import Outcome, Task, task_named
from domainclust.storage.atomic import write_text
from domainclust.storage.paths import as_path, is_remote, matches_in, within
from domainclust.storage.runs import MODEL_FILES, RECORD, files_of_run, require_ours, write_run_files

_PACKAGES = ("domainclust", "numpy", "scipy", "scikit-learn", "torch", "transformers", "gensim", "hydra-core", "dask")


def require_usable(folder: Path, settings: Settings) -> None:
    """Refuse before any encoding what would fail, or cost the user a file, at the end."""
    task, ours = task_named(settings.task), files_of_run(folder)
    patterns = (*task.files, "config.yaml", RECORD)
    for source in (as_path(path).resolve() for path in settings.input_files):
        is_inside = is_remote(source) == is_remote(folder) and source.is_relative_to(folder.resolve())
        name = within(folder.resolve(), source).as_posix() if is_inside else ""
        is_split_file = name.split("/")[0] in ("clusters", "assignments.parquet")
        if name in ours or is_split_file or any(fnmatchcase(name, pattern) for pattern in patterns):
            raise DomainclustError(f"This run would overwrite its input, {source}. Choose another output_dir.")
    require_ours(folder, [within(folder, file).as_posix() for each in patterns for file in matches_in(folder, each)])
    if QUESTIONS in ours:
        _require_unanswered(folder / QUESTIONS, settings.compute.cache_dir)
    if settings.model_folder and ours.issuperset(MODEL_FILES):
        _require_own_model(folder, as_path(settings.model_folder), task)
    if not is_remote(folder):
        _require_writable(folder)


def _require_unanswered(file: Path, cache_dir: Path) -> None:
    try:
        is_untouched = not any(answer.name for answer in answers_in_file(str(file), cache_dir))
    except DomainclustError:
        is_untouched = False
    if not is_untouched:
        raise DomainclustError(
            f"{file} holds your answers, which would be lost. Move it, or choose another output_dir."
        )


def _require_writable(folder: Path) -> None:
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise DomainclustError(f"Cannot write in {nearest}: {error.strerror}. Choose another output_dir.") from error


def write_run(folder: Path, outcome: Outcome) -> None:
    def write(draft: Path) -> None:
        outcome.write(draft)
        settings = yaml.safe_dump(plain(outcome.settings.config.values), sort_keys=False, allow_unicode=True)
        write_text(draft / "config.yaml", settings)
        versions = {"python": platform.python_version()} | {name: _version(name) for name in _PACKAGES}
        write_text(draft / RECORD, json.dumps(versions, indent=1) + "\n")

    require_usable(folder, outcome.settings)
    write_run_files(folder, write)


def _require_own_model(folder: Path, model_folder: Path, task: Task) -> None:
    is_own = model_folder.resolve() in (folder.resolve(), (folder / "model").resolve())
    if is_own and task.writes_changed_model:
        raise DomainclustError(f"The new model would replace the old one in {folder}. Choose another output_dir.")
    if not is_own and not task.writes_changed_model:
        raise DomainclustError(
            f"{folder} holds another model, which these results would not match. Choose another output_dir."
        )


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None
