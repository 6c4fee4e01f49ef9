"""Which files of a folder a run wrote."""

import json
from pathlib import Path

RECORD = "versions.json"
MODEL_FILES = ("model/arrays.npz", "model/model.json")
# The first release kept no list of its files. These are all that it wrote.
_FIRST_NAMES = (
    *("results.csv", "summary.csv", "summary.md", "summary.tex", "assignments.jsonl", "report.html", "map.png"),
    *("confusion.png", "k_selection.csv", "k_selection.png", "clusters/cluster-[0-9]*", "clusters/blank.*"),
    *("selected.jsonl", "selection.*", "selection-[0-9]*.*", "table[1-3].*", "table[1-3]_vs_paper.*", "amse.csv"),
    *("amse_covariance.*", "amse_spectrum.png", "covariance_surfaces.png", "eigenfunctions.png", "config.yaml"),
)
LIST = ".domainclust-files.json"


def is_run_folder(folder: Path) -> bool:
    return "domainclust" in _read(folder / RECORD)


def files_of_run(folder: Path) -> set[str]:
    """Names within the folder, of the files that are there."""
    names = set(MODEL_FILES) if "written_by" in _read(folder / MODEL_FILES[1]) else set()
    if listed := _read(folder / LIST):
        names |= {LIST, *(name for name in listed if _stays_inside(name))}
    elif is_run_folder(folder):
        found = (file for pattern in (*_FIRST_NAMES, RECORD) for file in folder.glob(pattern))
        names |= {file.relative_to(folder).as_posix() for file in found}
    return {name for name in names if (folder / name).is_file()}


def _stays_inside(name: object) -> bool:
    return isinstance(name, str) and not Path(name).is_absolute() and ".." not in Path(name).parts


def _read(path: Path) -> list | dict:
    try:
        found = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return []
    return found if isinstance(found, list | dict) else []
