"""Arguments are rewritten here, so that users can type paths and names that Hydra's grammar would reject or expand."""

import os
import re
from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString

from domainclust.errors import DomainclustError
from domainclust.settings.as_text import escape_interpolations
from domainclust.settings.composing import IMPLIED_BY_PATH, offer_to_hydra, options_of, own_folders
from domainclust.settings.jobs import INPUT_PATHS, PLACES
from domainclust.storage.paths import is_url
from domainclust.tasks.task import task_named

_PATH_KEYS = (*INPUT_PATHS, *PLACES)
_NAME_KEYS = ("encoder.name", "encoder.partner", "encoder.revision", "engine.address", "data.url", "data.name")
_WORD_KEYS = (
    "data.subset",
    "data.split",
    "data.language",
    "data.encoding",
    "encoder.prompt",
    "names.url",
    "names.model",
    "guide.url",
    "guide.model",
    "encoder.url",
)
_COLUMN_KEYS = (
    "data.text_column",
    "data.label_column",
    "data.time_column",
    "data.group_column",
    "data.vector_column",
    "data.sheet",
    "guide.column",
)
_FLAGS_WITH_VALUE = (
    *("--cfg", "-c", "--package", "-p", "--info", "-i", "--experimental-rerun"),
    *("--config-path", "-cp", "--config-name", "-cn", "--config-dir", "-cd"),
)
_LISTS_OF_STAGES = ("tables.encoders", "tables.estimators", "simulation.estimators")
# The settings that decide which settings a stage has.
_DECIDED_BY = {
    "encoder": {"encoder", "experiment", "tables.encoders"},
    "estimator": {"estimator", "experiment", "tables.estimators", "simulation.estimators"},
    "sparsifier": {"sparsifier", "estimator", "experiment", "tables.estimators", "simulation.estimators"},
}
_OVERRIDE = re.compile(r"(\+{0,2}[A-Za-z_][\w./@-]*=|~[A-Za-z_][\w.]*(=|$))")


def expand_bare_path(arguments: list[str]) -> list[str]:
    """Expands ``PATH`` to ``data.path=PATH experiment=standard k=auto``, as far as the task takes those.

    Whatever else is typed wins.
    """
    indices = bare_paths(arguments)
    if not indices:
        return arguments
    overrides = {argument.partition("=")[0].lstrip("+~") for argument in arguments}
    if len(indices) > 1 or "data.path" in overrides:
        found = [repr(arguments[index]) for index in indices]
        if "data.path" in overrides:
            found.append("data.path")
        remedy = "For several files, give their folder or a pattern in quotes. Write settings as key=value."
        raise DomainclustError(f"Give one corpus, not {', '.join(found[:4])}. {remedy}")
    task = next((value for key, _, value in map(_parted, arguments) if key == "task"), "cluster")
    has_model = not overrides.isdisjoint({"run", "model"})
    usable = [] if has_model or task not in options_of("task") else filter(task_named(task).heeds, IMPLIED_BY_PATH)
    implied = [f"{key}={IMPLIED_BY_PATH[key]}" for key in usable if key not in overrides]
    return [*arguments[: indices[0]], f"data.path={arguments[indices[0]]}", *implied, *arguments[indices[0] + 1 :]]


def with_server_encoder(arguments: list[str]) -> list[str]:
    """Adds ``encoder=server`` where ``encoder.url`` is typed, since only that encoder has the setting."""
    keys = [key for key, _, _ in map(_parted, arguments)]
    if "encoder.url" not in keys or "encoder" in keys:
        return arguments
    return inserted(arguments, keys.index("encoder.url"), "encoder=server")


def with_settings_of_any_stage(arguments: list[str]) -> list[str]:
    """Marks a stage's setting with ++ where several stages of its kind run, since Hydra knows only one at a time.

    A setting that none of them has is refused later, by the sweep's plan or by the task.
    """
    overrides = overrides_among(arguments)
    has_several = {key for key, _, value in map(_parted, overrides) if key in _LISTS_OF_STAGES}
    if is_sweep(arguments):
        has_several |= {key for key, _, value in map(_parted, overrides) if "," in value or value.startswith("glob(")}

    def marked(argument: str) -> str:
        group, dot, _ = key_of(argument).partition(".")
        may_be_missing = dot and not has_several.isdisjoint(_DECIDED_BY.get(group, ()))
        return f"++{argument}" if may_be_missing and argument in overrides and argument[0] not in "+~" else argument

    return list(map(marked, arguments))


def without_needless_folder(arguments: list[str]) -> list[str]:
    """Stops Hydra from making a local folder of a URL, or an empty one where the app takes up a run."""
    if "task=serve" in arguments and is_sweep(arguments):
        raise DomainclustError("The app opens one run. Leave out -m, or serve a job's folder with task=serve run=DIR.")
    keys = [key for key, _, _ in map(_parted, arguments)]
    if "task=serve" in arguments and "run" in keys and "output_dir" not in keys:
        return inserted(arguments, keys.index("run"), "hydra.run.dir=.")
    if not any(key == "output_dir" and is_url(value.strip("'\"")) for key, _, value in map(_parted, arguments)):
        return arguments
    if is_sweep(arguments):
        raise DomainclustError("A sweep cannot write to a URL. Give a local output_dir, or run each job by itself.")
    return inserted(arguments, keys.index("output_dir"), "hydra.run.dir=.")


def inserted(arguments: list[str], place: int, override: str) -> list[str]:
    """Inserts an override at the ``place`` of another, since Hydra wants them all together, with no flag between."""
    return [*arguments[:place], override, *arguments[place:]]


def _parted(argument: str) -> tuple[str, str, str]:
    return argument.lstrip("+").partition("=")


def key_of(override: str) -> str:
    """Returns the name of the setting that an override sets."""
    return override.partition("=")[0].lstrip("+~")


def overrides_among(arguments: list[str]) -> list[str]:
    """Returns the arguments that set something, and are neither flags nor their values."""
    before = ["", *arguments]
    return [
        each
        for flag, each in zip(before, arguments, strict=False)
        if _OVERRIDE.match(each) and flag not in _FLAGS_WITH_VALUE
    ]


def offer_own_stages(arguments: list[str]) -> None:
    """Makes the user's own options known: those under --config-dir, and the classes that are named as options."""
    for flag, following in zip(arguments, [*arguments[1:], ""], strict=True):
        if flag.partition("=")[0] in ("--config-dir", "-cd"):
            own_folders[:] = [str(Path(flag.partition("=")[2] or following).resolve())]
    for group, _, options in map(_parted, overrides_among(arguments)):
        for option in options.split(","):
            offer_to_hydra(group, option.strip("'\" "))


def is_sweep(arguments: list[str]) -> bool:
    """Tells whether the arguments ask for Hydra's multirun."""
    return "-m" in arguments or "--multirun" in arguments


def bare_paths(arguments: list[str]) -> list[int]:
    """Returns the indices of the arguments that are paths, and neither overrides nor flags."""
    return [index for index in range(len(arguments)) if _is_bare_path(arguments, index)]


def _is_bare_path(arguments: list[str], index: int) -> bool:
    argument = arguments[index]
    belongs_to_flag = index > 0 and arguments[index - 1] in _FLAGS_WITH_VALUE
    is_flag = argument.startswith("-") and argument != "-"
    if is_flag or belongs_to_flag or {"-sc", "--shell-completion"} & set(arguments):
        return False
    return os.path.lexists(argument) or not _OVERRIDE.match(argument)


def quote_text_values(arguments: list[str]) -> list[str]:
    """Quotes the values that are paths, names or words, so that Hydra takes them as they were typed."""
    return [_quote(argument, is_sweep(arguments)) for argument in arguments]


def _quote(argument: str, sweeping: bool) -> str:
    key, equals, value = argument.partition("=")
    name = key.lstrip("+")
    is_list = name in ("encoder.revision", "guide.answers") and value.startswith("[") and not os.path.lexists(value)
    if is_list and name == "guide.answers" and re.fullmatch(r"\[\s*(['\"]).*\1\s*\]", value):
        return argument
    is_list_of_words = name in ("keywords.stop_words", "privacy.columns") or is_list
    if is_list_of_words and not re.search(r"(^|[\[,])\s*['\"]", value):
        words = filter(None, map(str.strip, value.removeprefix("[").removesuffix("]").split(",")))
        return f"{key}=[{','.join(map(_quoted, words))}]"
    if name in ("data.text_column", "data.roles") and re.fullmatch(r"\[[^'\"]*\]", value):
        items = (item if item.isdecimal() else _quoted(item) for item in map(str.strip, value[1:-1].split(",")))
        return f"{key}=[{','.join(items)}]"
    if (
        name in ("edit.aside", "names.instructions")
        and value != "null"
        and not re.fullmatch(r"\[?\s*(['\"]).*\1\s*\]?", value)
    ):
        return f"{key}={_quoted(value)}"
    if name == "data.text_column" and re.fullmatch(r"\[\s*(['\"]).*\1\s*\]", value):
        return argument
    if not equals or name not in (*_PATH_KEYS, *_NAME_KEYS, *_WORD_KEYS, *_COLUMN_KEYS) or value == "null":
        return argument
    if (len(value) > 1 and value[0] == value[-1] in "'\"") or (name in _COLUMN_KEYS and value.isdecimal()):
        return f"{key}={value}"
    is_list = sweeping and name not in PLACES and not os.path.lexists(value)
    texts = [
        str(Path(text).expanduser()) if text.startswith("~/") else text
        for text in (value.split(",") if is_list else [value])
    ]
    return f"{key}={','.join(map(_quoted, texts))}"


def _quoted(text: str) -> str:
    return QuotedString(escape_interpolations(text), Quote.single).with_quotes()
