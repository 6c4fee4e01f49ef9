"""What every task starts from: the resolved settings and a folder."""

import json
import platform
import re
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import yaml
from platformdirs import user_cache_path

from domainclust.errors import DomainclustError, require_choice, require_count
from domainclust.storage.atomic import write_text

_PACKAGES = ("domainclust", "numpy", "scipy", "scikit-learn", "torch", "transformers", "gensim", "hydra-core", "dask")


@dataclass(frozen=True)
class Job:
    config: dict[str, Any]
    folder: Path
    typed: dict[str, str] = field(default_factory=dict)  # The overrides, as key and value.
    in_sweep: bool = False

    def __post_init__(self) -> None:
        require_count("block_rows", self.config["block_rows"])
        for name in ("report", "split"):
            require_choice(name, self.config[name], (True, False))
        source = Path(self.config["data"]["path"] or "/").resolve()
        folder = self.folder.resolve()
        own_file = source.parent == folder and source.stem in ("assignments", "selected", "selection", "results")
        if own_file or source.is_relative_to(folder / "clusters"):
            raise DomainclustError(f"This run would overwrite its input, {source}. Choose another output_dir.")

    @property
    def cache_dir(self) -> Path:
        return Path(self.config["cache_dir"] or user_cache_path("domainclust")).expanduser().resolve()

    @property
    def encoder_was_typed(self) -> bool:
        return any(key.split(".")[0] == "encoder" for key in self.typed)

    @property
    def encoder_label(self) -> str:
        return str(self.config["encoder"]["name" if "encoder.name" in self.typed else "label"])

    def record_settings(self) -> None:
        text = yaml.safe_dump(_without_interpolations(self.config), sort_keys=False, allow_unicode=True)
        write_text(self.folder / "config.yaml", text)
        versions = {"python": platform.python_version()} | {name: _version(name) for name in _PACKAGES}
        write_text(self.folder / "versions.json", json.dumps(versions, indent=1) + "\n")


def escape_interpolations(text: str) -> str:
    """So that OmegaConf reads ``${...}`` as text."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def _without_interpolations(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_interpolations(item) for key, item in value.items()}
    return escape_interpolations(value) if isinstance(value, str) else value


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None
