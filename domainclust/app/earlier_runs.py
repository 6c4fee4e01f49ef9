"""The start page's list of earlier runs is found here, with the later waves that were sorted by their topics."""

import csv
import json
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from domainclust.errors import DomainclustError
from domainclust.settings.as_text import saved_config
from domainclust.storage.fingerprints import digest
from domainclust.storage.runs import DECISIONS, RECORD
from domainclust.topics.run.files import read_manifest

_MOST_LISTED = 100


class EarlierRun(NamedTuple):
    """This is a folder that the start page offers."""

    folder: Path
    title: str
    rows: int
    changed: float  # In seconds since 1970.
    sorted_by: Path | None = None  # For a wave: the run whose topics it was given.

    def view(self) -> dict[str, Any]:
        """Returns what the page shows of it. The page knows it by its key, and never names a path."""
        when = f"{datetime.fromtimestamp(self.changed):%Y-%m-%d %H:%M}"
        of_wave = {"sortedBy": key_of(self.sorted_by) if self.sorted_by else None}
        return {"key": key_of(self.folder), "title": self.title, "rows": self.rows, "changed": when} | of_wave


def key_of(folder: Path) -> str:
    """Returns the key by which the page knows a folder."""
    return digest(str(folder.resolve()))[:16]


def earlier_runs(root: Path) -> dict[str, EarlierRun]:
    """Finds the runs and waves in the two levels of folders below ``root``, by their keys and the latest first."""
    folders = [record.parent for pattern in ("*", "*/*") for record in root.glob(f"{pattern}/{RECORD}")]
    runs: dict[str, EarlierRun] = {}
    for folder in sorted(folders, key=_changed, reverse=True):
        # A run that cannot be opened is not offered.
        with suppress(DomainclustError, OSError, ValueError, KeyError, TypeError):
            if len(runs) < _MOST_LISTED and (run := _run_in(folder)):
                runs[key_of(folder)] = run
    return runs


def _changed(folder: Path) -> float:
    return max((file.stat().st_mtime for file in (folder / RECORD, folder / DECISIONS) if file.is_file()), default=0)


def _run_in(folder: Path) -> EarlierRun | None:
    if manifest := read_manifest(folder):
        return EarlierRun(folder, manifest["title"], manifest["sentences"], _changed(folder))
    config = saved_config(folder)
    if config.get("task") != "predict" or not config.get("run"):
        return None
    with (folder / "shares.csv").open(encoding="utf-8-sig", newline="") as file:
        has_both_shares = "earlier_share" in next(csv.reader(file), [])
    title = Path(config["data"]["path"]).name
    return EarlierRun(folder, title, 0, _changed(folder), Path(config["run"])) if has_both_shares else None


def shares_of_wave(folder: Path) -> list[dict[str, Any]]:
    """Returns each topic's name, its rows and share in a wave, and its share in the run before."""
    clusters = {each["cluster"]: each for each in json.loads((folder / "clusters.json").read_bytes())}
    with (folder / "shares.csv").open(encoding="utf-8-sig", newline="") as file:
        return [
            {"name": clusters[int(line["cluster"])]["name"], "rows": int(line["rows"])}
            | {"share": float(line["share"]), "earlier": float(line["earlier_share"])}
            for line in csv.DictReader(file)
        ]
