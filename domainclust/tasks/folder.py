"""A run's folder: what a task's result writes, with the settings and versions that made it."""

import json
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from domainclust.errors import DomainclustError
from domainclust.storage.atomic import write_text
from domainclust.tasks.job import Job, Outcome

_PACKAGES = ("domainclust", "numpy", "scipy", "scikit-learn", "torch", "transformers", "gensim", "hydra-core", "dask")


def require_usable(folder: Path, job: Job) -> None:
    source, folder = Path(job.config["data"]["path"] or "/").resolve(), folder.resolve()
    own_file = source.parent == folder and source.stem in ("assignments", "selected", "selection", "results")
    if own_file or source.is_relative_to(folder / "clusters"):
        raise DomainclustError(f"This run would overwrite its input, {source}. Choose another output_dir.")


def write_run(folder: Path, outcome: Outcome) -> None:
    job = outcome.job
    require_usable(folder, job)
    outcome.write(folder)
    write_text(folder / "config.yaml", yaml.safe_dump(_plain(job.config), sort_keys=False, allow_unicode=True))
    versions = {"python": platform.python_version()} | {name: _version(name) for name in _PACKAGES}
    write_text(folder / "versions.json", json.dumps(versions, indent=1) + "\n")


def escape_interpolations(text: str) -> str:
    """So that OmegaConf reads ``${...}`` as text."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def _plain(value: Any) -> Any:
    """Settings from Python may be paths or NumPy numbers."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return escape_interpolations(str(value)) if isinstance(value, str | Path) else value


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None
