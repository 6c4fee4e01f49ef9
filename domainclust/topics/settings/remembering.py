"""A later task takes over some settings from an earlier run, and they are found here."""

import json
import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from domainclust.settings.as_text import saved_config, write_config
from domainclust.settings.composing import compose
from domainclust.settings.config import Config
from domainclust.settings.settings import Settings
from domainclust.storage.atomic import write_text
from domainclust.storage.paths import as_path, is_remote, is_url
from domainclust.topics.migrations.folders import upgraded_config
from domainclust.topics.model.text_reading import TextReading
from domainclust.topics.model_files import reading_in
from domainclust.topics.settings.settings import TopicSettings

logger = logging.getLogger(__name__)
# How rows are counted and described. The model knows what makes a text of a row. The rest of data.* is of one file.
_REMEMBERED = {
    "data": ("labels", "time_column", "group_column"),
    "trends": ("period", "day_first"),
    "keywords": ("count", "stop_words"),
    "privacy": ("columns", "redact"),
}
SOURCE_PLACES = "run/source.json"
_OUTPUTS = ("report", "split", "export", "quotations")


def settings_on(folder: Path, settings: TopicSettings) -> TopicSettings:
    """Returns the settings of ``task=edit run=folder``, with the encoder, engine and cache of ``settings``."""
    config, path = settings.config, str(folder.resolve())
    same = {key: config.values[key] for key in ("encoder", "engine", "cache_dir", "block_rows")}
    values = compose(None, {"task": "edit", "run": path, "output_dir": path}) | same
    return remembering(
        TopicSettings.parse(Config(values, settings.typed_in("encoder")), None, settings.encoder.from_python)
    )


def remembering(
    settings: TopicSettings, saved: Mapping[str, Any] | None = None, reading: TextReading | None = None
) -> TopicSettings:
    """Adds the settings by which a model reads text and its run was described, unless the user gives others.

    Args:
        settings: Those of the later task.
        saved: The earlier run's configuration. None reads it from the folder of run=, if there is one.
        reading: The model's. None reads it from the folder of run= or model=.
    """
    if saved is None:
        saved = saved_config(as_path(settings.earlier_run)) if settings.earlier_run else {}
    if settings.earlier_run and settings.task in ("edit", "serve"):  # These read no new text, but the run's own file.
        reading = TextReading.of_settings(saved.get("data", {}))
    elif reading is None:
        folder = settings.earlier_run or settings.model_folder
        reading = reading_in(as_path(folder)) if folder else TextReading()
    if settings.encoder.is_named:  # Such as new vectors in a file.
        reading = replace(reading, vector_column=None)
    if settings.source.options.vector_column is not None:  # Such vectors are of whole rows.
        reading = replace(reading, unit=None)
    if settings.source.options.questions is not None:
        reading = replace(reading, text_column=None, question_column=None)
    elif settings.source.options.text_column is not None or settings.source.options.question_column is not None:
        reading = replace(reading, questions=None)
    if not _has_fields(settings):
        reading = replace(reading, questions=None, question_column=None)
    config, sections, remembered = settings.config, dict[str, Any](), dict[str, Any]()
    for section, names in _REMEMBERED.items():
        earlier = reading.as_settings() if section == "data" else {}
        earlier |= {name: value for name, value in saved.get(section, {}).items() if name in names}
        taken = {name: value for name, value in earlier.items() if not config.sets(f"{section}.{name}")}
        remembered |= {
            f"{section}.{name}": value for name, value in taken.items() if value != config.values[section].get(name)
        }
        sections[section] = config.values[section] | taken
    if saved.get("assignments") == "parquet" and not config.sets("assignments"):
        remembered["assignments"] = sections["assignments"] = "parquet"
    if not remembered:
        return settings
    logger.info("As in the earlier run: %s", " ".join(f"{key}={value}" for key, value in remembered.items()))
    return replace(settings.changed(sections), remembered=frozenset(remembered))


def _has_fields(settings: TopicSettings) -> bool:
    """Tells whether the rows may have columns. Plain strings from Python have none, and so answer no question."""
    texts = settings.source.texts
    return texts is None or not isinstance(next(iter(texts), ""), str)


def with_outputs_of(folder: Path, settings: TopicSettings) -> TopicSettings:
    """Returns settings that write the kinds of file that the folder was written with."""
    saved = saved_config(folder)
    return settings.changed({key: saved[key] for key in _OUTPUTS if key in saved and not settings.config.sets(key)})


def with_source_of(folder: Path, settings: TopicSettings) -> TopicSettings:
    """Returns settings that read the file which the folder's run was made from, if it was made from one."""
    data, saved = settings.config.values["data"], saved_config(folder).get("data", {})
    was_read_from_files = saved.get("path") and saved.get("source") == data["source"]  # And not from the hub.
    if not was_read_from_files or data["path"] is not None:
        return settings
    columns = {key: data[key] for key in ("group_column", "time_column")}
    path = next((str(place.resolve()) for place in _places_of_source(folder, saved["path"]) if place.exists()), None)
    return settings.changed({"data": data | saved | columns | {"path": path or saved["path"]}})


def _places_of_source(folder: Path, typed: str) -> list[Path]:
    """Lists where a run's own file may be: beside a run that was moved with it, where it was, or as it was typed."""
    try:
        places = [folder / place for place in json.loads((folder / SOURCE_PLACES).read_bytes())]
    except (OSError, ValueError, TypeError):
        places = []
    return [*places, Path(typed)]


def write_places_of_source(draft: Path, folder: Path, settings: Settings) -> None:
    """Records where a run's own file is, since its path in config.yaml may hold only from where it was typed."""
    path = settings.source.options.path
    if path is None or is_url(path) or is_remote(folder) or not as_path(path).exists():
        return
    places = [str(as_path(path).resolve())]
    with suppress(ValueError):  # Windows has no path from one drive to another.
        places.insert(0, os.path.relpath(places[0], folder.resolve()))
    write_text(draft / SOURCE_PLACES, json.dumps(places) + "\n")


def write_config_in_place(draft: Path, folder: Path, settings: TopicSettings) -> None:
    """Writes the config.yaml of a run that is corrected in place. It still repeats the fit, and knows the new choices.

    Args:
        draft: Where it is written.
        folder: The run, with its earlier config.yaml.
        settings: Those of the correction, as from ``with_outputs_of``.
    """
    values, saved = settings.config.values, saved_config(folder)
    chosen = {key: values[key] for key in (*_OUTPUTS, "assignments", "trends", "keywords", "privacy")}
    data = values["data"]
    if data["path"] is None:  # The fit's own settings say where the text came from.
        data = saved.get("data", data) | {key: data[key] for key in ("group_column", "time_column")}
    write_config(draft, upgraded_config(saved or settings.recorded) | chosen | {"data": data})
