"""The folders of earlier releases lack a list of their files, a saved run, or some settings. This makes up for that."""

import json
import logging
from pathlib import Path
from typing import Any

from domainclust.corpus.corpus import Corpus
from domainclust.corpus.saved import read_assigned
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.encoders.recipe import is_known_to_be_plain
from domainclust.settings.as_text import saved_config
from domainclust.settings.encoder_choice import EncoderChoice
from domainclust.storage.paths import files_under, matches_in, within
from domainclust.storage.runs import LIST, MODEL_FILES, RECORD, SWEEP, FileList, is_run_folder
from domainclust.topics.model.model import Model
from domainclust.topics.statistics.shares import TopicCounts

logger = logging.getLogger(__name__)

_SECONDS_OF_WRITING = 2  # Some file systems keep times no finer.
_SWEEP_FILES = ("results.csv", "summary.csv", "summary.md", "summary.tex")
_FILES_OF_FIRST_RELEASE = (
    *(*_SWEEP_FILES, "assignments.jsonl", "report.html", "map.png", "config.yaml", RECORD),
    *("confusion.png", "k_selection.csv", "k_selection.png", "clusters/cluster-[0-9]*", "clusters/blank.*"),
    *("selected.jsonl", "selection.*", "selection-[0-9]*.*", "table[1-3].*", "table[1-3]_vs_paper.*", "amse.csv"),
    *("amse_covariance.*", "amse_spectrum.png", "covariance_surfaces.png", "eigenfunctions.png"),
)


def file_list_of(folder: Path) -> FileList:
    """Reads a folder's list of files. Release 0.1 kept none, and those before 0.5 did not name the task."""
    listed = FileList.read(folder)
    if listed.task:
        return listed
    if is_run_folder(folder):
        found = (file for pattern in _FILES_OF_FIRST_RELEASE for file in matches_in(folder, pattern))
        config = saved_config(folder)
        task = str(config.get("task"))
        if task == "serve":
            task = "edit" if config.get("run") else "cluster"
        names = list(listed.checksums) or [within(folder, file).as_posix() for file in found]
        has_lost_list = not listed.checksums and (folder / "run" / "run.json").is_file()  # As in some copies.
        if has_lost_list:
            names += [within(folder, file).as_posix() for file in files_under(folder / "run")]
        if has_lost_list or (not listed.checksums and task == "cluster"):
            names += MODEL_FILES
        return FileList(task, dict.fromkeys(names))
    if listed.checksums or _opens_with(folder / "results.csv", b"encoder,sparsifier,estimator,projection,"):
        return FileList(SWEEP, listed.checksums or dict.fromkeys(_SWEEP_FILES))
    return listed


def seems_changed(folder: Path, name: str) -> bool:
    """Tells, of a file that was listed without a checksum, whether it was saved after the run had been written."""
    written_last = next((file for file in (folder / LIST, folder / RECORD) if file.is_file()), folder / name)
    return (folder / name).stat().st_mtime > written_last.stat().st_mtime + _SECONDS_OF_WRITING


def upgraded_config(saved: dict[str, Any]) -> dict[str, Any]:
    """Adds to an earlier release's config.yaml what it did without a setting, where today's default is another."""
    if not is_before_fair_defaults(saved):
        return saved
    saved, is_of_first_release = _with_earlier_method(saved), "assignments" not in saved
    if not is_of_first_release or saved.get("model"):  # A saved model brings its own encoder.
        return saved
    encoder = saved.get("encoder", {})
    if encoder.get("label") == "word2vec":
        return saved | {"encoder": {"whole_words": False} | encoder}
    is_transformer = "precision" in encoder
    # A plain model has the mean anyway.
    if is_transformer and (encoder.get("partner") or not is_known_to_be_plain(encoder["name"])):
        return saved | {"encoder": {"pooling": "mean"} | encoder}
    return saved


def is_before_fair_defaults(saved: dict[str, Any]) -> bool:
    """Tells whether a configuration is from before 0.5, when each estimator had its own default projection."""
    return "block_rows" in saved and "arrays" not in saved


def _with_earlier_method(saved: dict[str, Any]) -> dict[str, Any]:
    """Names the projection that auto stood for, and drops the stages that the paper's tasks ignored."""
    saved = saved | {"arrays": False}
    if saved["task"] in ("tables", "simulate"):
        saved = {key: value for key, value in saved.items() if key not in ("estimator", "sparsifier", "projection")}
        if saved.get("tables", {}).get("encoders") is not None:  # That list overruled the encoder's settings.
            del saved["encoder"]
        return saved
    estimator = saved.get("estimator", {}).get("_target_", "")
    was_received = estimator.endswith(("SampleEstimator", "PairwiseEstimator"))
    if saved["task"] in ("cluster", "serve") and saved.get("projection") == "auto" and was_received:
        return saved | {"projection": "received"}
    return saved


def counts_in_old_folder(folder: Path) -> TopicCounts | None:
    """Reads each topic's rows from the clusters.json of a folder without run/. Returns None if it has no sizes."""
    try:
        size_of = {each["cluster"]: each["size"] for each in json.loads((folder / "clusters.json").read_bytes())}
        return TopicCounts([size_of.get(number, 0) for number in range(max(size_of) + 1)], sum(size_of.values()))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def rows_in_old_folder(folder: Path, model: Model, choice: EncoderChoice) -> tuple[Corpus, str] | None:
    """Takes the rows of a folder without run/ from its assignments, and says what they lack.

    Args:
        folder: That of a release before 0.4, or one that holds only a model.
        model: The folder's model.
        choice: The user's encoder settings, which may name vectors that the model does not record.

    Returns:
        The rows, not yet cleaned, and the corpus's title. None if they cannot be had.
    """
    if not (folder / "assignments.jsonl").is_file() and not (folder / "assignments.parquet").is_dir():
        logger.warning("%s holds a model, but no rows. To move rows or give answers, add data.path.", folder)
        return None
    if (model.encoder is None or isinstance(model.encoder, SuppliedVectors)) and not choice.is_named:
        logger.warning(
            "%s is from an earlier release, and lacks its vectors. To move rows or give answers, name the corpus and "
            "the encoder or vectors again, as its config.yaml does.",
            folder,
        )
        return None
    logger.warning(
        "%s has no run/ folder, as with earlier releases. Its assignments are encoded again, and lack your other "
        "columns, which data.path would bring. Earlier edits and answers hold, but cannot be undone.",
        folder,
    )
    return read_assigned(folder), Path(saved_config(folder).get("data", {}).get("path") or folder.name).name


def _opens_with(path: Path, opening: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(opening)) == opening
