"""Which files of a folder a run wrote, and replacing only those."""

import json
from collections.abc import Callable
from pathlib import Path

from domainclust.errors import DomainclustError
from domainclust.storage.atomic import write_text
from domainclust.storage.paths import matches_in, within
from domainclust.storage.switching import files_in, switch_files

RECORD = "versions.json"
DECISIONS = "decisions.jsonl"
MODEL_FILES = ("model/arrays.npz", "model/model.json")
_TABLE_NAMES = ("results.csv", "summary.csv", "summary.md", "summary.tex")
# The first release kept no list of its files. These are all that it wrote.
_FIRST_NAMES = (
    *(*_TABLE_NAMES, "assignments.jsonl", "report.html", "map.png"),
    *("confusion.png", "k_selection.csv", "k_selection.png", "clusters/cluster-[0-9]*", "clusters/blank.*"),
    *("selected.jsonl", "selection.*", "selection-[0-9]*.*", "table[1-3].*", "table[1-3]_vs_paper.*", "amse.csv"),
    *("amse_covariance.*", "amse_spectrum.png", "covariance_surfaces.png", "eigenfunctions.png", "config.yaml"),
)
LIST = ".domainclust-files.json"


def is_run_folder(folder: Path) -> bool:
    return "domainclust" in _read(folder / RECORD)


def listed_files(folder: Path) -> list[str]:
    """Those that the run wrote, whether or not they are still there."""
    return [name for name in _read(folder / LIST) if _stays_inside(name)]


def files_of_run(folder: Path) -> set[str]:
    """Names within the folder, of the files that are there."""
    names = set(MODEL_FILES) if "written_by" in _read(folder / MODEL_FILES[1]) else set()
    if listed := listed_files(folder):
        names |= {LIST, *listed}
    elif is_run_folder(folder):
        found = (file for pattern in (*_FIRST_NAMES, RECORD) for file in matches_in(folder, pattern))
        names |= {within(folder, file).as_posix() for file in found}
    elif _opens_with(folder / "results.csv", b"encoder,sparsifier,estimator,projection,"):  # A sweep's combined table.
        names |= set(_TABLE_NAMES)
    if names:
        names.add(DECISIONS)  # Also a folder of an earlier release gets one, once it is opened and corrected.
    return {name for name in names if (folder / name).is_file()}


def write_run_files(folder: Path, write: Callable[[Path], None]) -> None:
    """What ``write`` puts in a draft folder takes the place of the run that is there."""

    def write_with_list(draft: Path) -> None:
        write(draft)
        write_text(draft / LIST, json.dumps(files_in(draft)))

    def outdated(new: list[str]) -> set[str]:
        require_ours(folder, new)
        return files_of_run(folder) - set(MODEL_FILES)  # Only a new model replaces a model.

    switch_files(folder, write_with_list, outdated)


def require_ours(folder: Path, names: list[str]) -> None:
    ours = files_of_run(folder) | {LIST}
    if foreign := [name for name in names if name not in ours and (folder / name).exists()]:
        raise DomainclustError(
            f"{folder / foreign[0]} is not from a run of ours, and would be overwritten. "
            "Move it, or choose another output_dir."
        )


def _opens_with(path: Path, opening: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(opening)) == opening


def _stays_inside(name: object) -> bool:
    return isinstance(name, str) and not Path(name).is_absolute() and ".." not in Path(name).parts


def _read(path: Path) -> list | dict:
    try:
        found = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return []
    return found if isinstance(found, list | dict) else []
