"""The whole commands that apply what a report downloads. They work from any folder, so their paths are absolute."""

import os
import re
import shlex
import subprocess
from pathlib import Path
from typing import Any

from domainclust.corpus.finding.sources import SAMPLE_FOLDER
from domainclust.encoders.precomputed import PrecomputedVectors
from domainclust.pipeline.model import Model
from domainclust.report.html import MARK, Commands
from domainclust.settings.composing import compose
from domainclust.settings.overrides import plain, written
from domainclust.settings.settings import Settings
from domainclust.storage.paths import is_url

_PLAIN = re.compile(r"(?!\d+$)[^,'\"\[\]]+")
_UNDATED = ("data.time_column=null", "trends.period=auto", "trends.day_first=null")
_EDITS, _ANSWERS = f"edits-{MARK}.yaml", f"answers-{MARK}.csv"


def commands_for(settings: Settings, model: Model) -> Commands:
    """The page puts a mark of the content in each name, so that an older download is never taken for a newer."""
    folder, vectors = settings.run_folder, _vectors(settings)
    if folder is None or not (model.records_encoder or vectors):
        return Commands(f'clusterer.edit("{_EDITS}").show()', f'clusterer.fit(texts, answers="{_ANSWERS}")', True)
    run = _absolute(str(folder))
    shared = [*_corpus(settings, run), *vectors]
    shared += [f"cache_dir={settings.compute.cache_dir}"] * bool(settings.config.values["cache_dir"])
    shared += [f"output_dir={re.sub(r'-edit-[0-9a-f]+$', '', run)}-edit-{MARK}"]
    return Commands(_shell([*_edit(settings, run), *shared]), _shell([*_refit(settings, run), *shared]), False)


def _edit(settings: Settings, run: str) -> list[str]:
    model = _absolute(str(settings.model_folder)) if settings.task == "predict" else f"{run}/model"
    outputs = _unusual(settings, ("keywords", "split", "export", "assignments"))
    return ["task=edit", f"model={model}", f"edit.file={_EDITS}", *outputs]


def _refit(settings: Settings, run: str) -> list[str]:
    """With the earlier rounds' answers too."""
    guide = settings.config.values.get("guide", {})
    files = [_absolute(str(file)) for file in _listed(guide.get("answers")) if isinstance(file, str | Path)]
    topics = [f"guide.topics={_absolute(str(guide['topics']))}"] if isinstance(guide.get("topics"), str | Path) else []
    return [f"{run}/config.yaml", *topics, f"guide.answers={_value([*files, _ANSWERS])}"]


def _corpus(settings: Settings, run: str) -> list[str]:
    """Text from Python or from a pipe cannot be read again, but the assignments hold it in the same order."""
    path, source = settings.source.options.path, settings.source
    if source.texts is not None or path == "-":
        assignments = f"{run}/assignments.{settings.output.assignments}"
        return [f"data.path={assignments}", "data.text_column=text", "data.unit=line", *_UNDATED]
    path = str(SAMPLE_FOLDER) if source.is_bundled_sample else path
    others = [
        each for each in _unusual(settings, ("data", "trends")) if not each.startswith(("data.path=", "data.clean="))
    ]
    return [f"data.path={_absolute(str(path))}"] * bool(path) + others


def _vectors(settings: Settings) -> list[str]:
    spec = settings.config.values["encoder"]
    is_file = settings.encoder.given is None and spec["_target_"].endswith(PrecomputedVectors.__name__)
    return ["encoder=precomputed", f"encoder.path={_absolute(str(spec['path']))}"] if is_file else []


def _unusual(settings: Settings, keys: tuple[str, ...]) -> list[str]:
    usual, values, found = compose(None, {}), settings.config.values, []
    for key in keys:
        if not isinstance(values[key], dict):
            found += [f"{key}={_value(values[key])}"] * (values[key] != usual[key])
            continue
        changed = {name: value for name, value in values[key].items() if value != usual[key].get(name)}
        found += [f"{'' if name in usual[key] else '++'}{key}.{name}={_value(own)}" for name, own in changed.items()]
    return found


def _value(value: Any) -> str:
    """The command takes names as they are. One of digits needs quotes, or it would be a column's number."""
    if isinstance(value, list | tuple) and all(isinstance(each, str) and _PLAIN.fullmatch(each) for each in value):
        return f"[{','.join(value)}]"
    return value if isinstance(value, str) and not value.isdecimal() else written(plain(value))


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _absolute(path: str) -> str:
    return path.rstrip("/") if is_url(path) else str(Path(path).expanduser().absolute())


def _shell(arguments: list[str]) -> str:
    words = ["domainclust", *arguments]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
