"""Settings are composed here for callers that have no command line. Hydra does it, from the command's own files."""

import copy
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, cast

import yaml

from domainclust.errors import require_choice
from domainclust.settings.own_stages import STAGES, imported, names_class, spec_of

CONFIG_PATH = "pkg://domainclust.conf"
GROUPS = ("task", "data", "encoder", "engine", "sparsifier", "estimator", "experiment")
own_folders: list[str] = []  # That of the command's --config-dir, which may hold further options.


def options_of(group: str) -> list[str]:
    """Lists the options of a group, such as the names that ``encoder=`` takes."""
    entries = [*files("domainclust.conf").joinpath(group).iterdir(), *_own_files(group)]
    return sorted({entry.name.removesuffix(".yaml") for entry in entries if entry.name.endswith(".yaml")})


def _own_files(group: str) -> list[Path]:
    return [file for folder in own_folders for file in Path(folder, group).glob("*.yaml")]


IMPLIED_BY_PATH = {"experiment": "standard", "k": "auto"}  # What a corpus that is given alone is fitted with.


def compose(preset: str | None, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the value of every setting, as the command would have it.

    Values are set after composing, so that they stay Python objects and never meet Hydra's grammar.

    Args:
        preset: An option of ``experiment``, or None.
        overrides: Options by their group, and values by their dotted names. A stage may also be a class or an object.
    """
    overrides = ({"experiment": preset} if preset else {}) | dict(overrides)
    choices = {group: option for group in GROUPS if (option := overrides.pop(group, None)) is not None}
    own = {group: spec_of(group, option) for group, option in choices.items() if _is_class(group, option)}
    options = {group: option for group, option in choices.items() if group not in own}
    if "estimator" in own:
        options.setdefault("sparsifier", natural_sparsifier_of(choices["estimator"]))
    for group, option in options.items():
        require_choice(group, option, options_of(group))
    arguments = tuple(f"{group}={option}" for group, option in options.items())
    config = copy.deepcopy(_compose_groups(arguments, tuple(own_folders))) | own
    for key, value in overrides.items():
        section, _, name = key.rpartition(".")
        settings = config.get(section) if section else config
        known = [f"{section}.{each}".lstrip(".") for each in settings] if isinstance(settings, dict) else list(config)
        require_choice("A setting", key, known)
        cast(dict[str, Any], settings)[name] = value
    return config


def _is_class(group: str, option: Any) -> bool:
    if isinstance(option, str):
        return names_class(group, option) and option not in options_of(group)
    return group in STAGES


def natural_sparsifier_of(estimator: Any) -> str:
    """Returns the first option that an estimator of one's own suits. It is given as a class, its name or an object."""
    suited = (imported(estimator) if isinstance(estimator, str) else estimator).sparsifiers or ()
    return next((name for name in suited if name in options_of("sparsifier")), "none")


def offer_to_hydra(group: str, option: str) -> None:
    """Lets Hydra take a class's dotted name as an option of its group. Any other option is left alone."""
    from hydra.core.config_store import ConfigStore

    if not _is_class(group, option):
        return
    node: dict[str, Any] = {group: spec_of(group, option)}
    if group == "estimator":
        node["defaults"] = [{"override /sparsifier": natural_sparsifier_of(option)}]
    ConfigStore.instance().store(option, node, group, package="_global_")


def read_option(group: str, name: str) -> dict[str, Any]:
    """Returns the settings of one option of a group, such as those of encoder=minilm."""
    if group != "encoder" or _is_class(group, name) or _own_files(group):
        return dict(compose(None, {group: name})[group])
    # Every fit looks up an encoder, and composing takes a sixth of a second. Their files only extend one another.
    require_choice(group, name, options_of(group))
    values = yaml.safe_load(files("domainclust.conf").joinpath(group, f"{name}.yaml").read_text(encoding="utf-8"))
    base = values.pop("defaults", [None])[0]
    return (read_option(group, base) if base else {}) | dict(values)


@cache
def _compose_groups(choices: tuple[str, ...], folders: tuple[str, ...]) -> dict[str, Any]:
    # hydra.compose works through a global, which the calling program may be using for itself.
    from hydra._internal.config_loader_impl import ConfigLoaderImpl
    from hydra._internal.utils import create_config_search_path
    from hydra.core.config_search_path import SearchPathQuery
    from hydra.types import RunMode
    from omegaconf import OmegaConf

    search_path = create_config_search_path(CONFIG_PATH)
    for folder in folders:
        search_path.prepend("command-line", f"file://{folder}", anchor=SearchPathQuery(provider="schema"))
    composed = ConfigLoaderImpl(search_path).load_configuration("config", list(choices), RunMode.RUN, from_shell=False)
    config = cast(dict[str, Any], OmegaConf.to_container(composed))
    del config["hydra"]
    return config | {"output_dir": None}
