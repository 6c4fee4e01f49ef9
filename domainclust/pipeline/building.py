"""From the plain dicts of the configuration to stage objects."""

import dataclasses
import importlib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import yaml

from domainclust.clustering.fitting import MixtureSettings
from domainclust.clustering.smoothing import SmoothingSettings
from domainclust.errors import DomainclustError, first_line, require_choice
from domainclust.pipeline.method import Method
from domainclust.projections.pca import PcaSettings


def options_of(group: str) -> list[str]:
    entries = files("domainclust.conf").joinpath(group).iterdir()
    return sorted(entry.name.removesuffix(".yaml") for entry in entries if entry.name.endswith(".yaml"))


def read_option(group: str, name: str) -> dict[str, Any]:
    """One file of a config group, without Hydra."""
    require_choice(group, name, options_of(group))
    return dict(yaml.safe_load(files("domainclust.conf").joinpath(group).joinpath(f"{name}.yaml").read_text("utf-8")))


def build(spec: Mapping[str, Any], target: Any = None) -> Any:
    """Call ``target``, or the spec's ``_target_``, with the spec's other keys. ``label`` only names it in tables."""
    if target is None:
        module, _, name = spec["_target_"].rpartition(".")
        target = getattr(importlib.import_module(module), name)
    arguments = {key: value for key, value in spec.items() if key not in ("_target_", "label")}
    if dataclasses.is_dataclass(target):
        for field in dataclasses.fields(target):
            if field.type is bool and not isinstance(arguments.get(field.name, True), bool):
                raise DomainclustError(f"{field.name} must be true or false, not {arguments[field.name]!r}.")
    try:
        return target(**arguments)
    except TypeError as error:
        raise DomainclustError(f"A setting does not fit: {first_line(error)}. See domainclust --help.") from error


def build_method(config: Mapping[str, Any]) -> Method:
    sparsifier = dict(config["sparsifier"])
    if config["budget_bytes"] is not None:
        if "budget_bytes" not in sparsifier:
            raise DomainclustError("budget_bytes has no effect on this method. Add experiment=frugal.")
        sparsifier["budget_bytes"] = config["budget_bytes"]
    return Method(
        build(sparsifier),
        build(config["estimator"]),
        config["projection"],
        build(config["pca"], PcaSettings),
        build(config["smoothing"], SmoothingSettings),
        build(config["mixture"], MixtureSettings),
    )


def compose(preset: str | None, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The method's part of the configuration, as the command line would compose it, but without Hydra."""
    config = yaml.safe_load(files("domainclust.conf").joinpath("config.yaml").read_text("utf-8"))
    experiment = read_option("experiment", preset) if preset else {}
    groups = ("encoder", "estimator", "sparsifier")
    chosen = _choices(experiment) | {key: overrides[key] for key in groups if key in overrides}
    defaults = _choices(config)
    estimator = read_option("estimator", chosen.get("estimator", defaults["estimator"]))
    chosen = defaults | _choices(estimator) | chosen
    config |= {group: read_option(group, chosen[group]) for group in ("encoder", "sparsifier")}
    config["estimator"] = estimator["estimator"]
    for key, value in experiment.items():
        config[key] = config[key] | value if isinstance(value, dict) else value
    for key, value in overrides.items():
        if key not in groups:
            section, _, name = key.rpartition(".")
            settings = config.get(section, {}) if section else config
            require_choice("A setting", key, [f"{section}.{each}".lstrip(".") for each in settings] or list(config))
            settings[name] = value
    return dict(config)


def _choices(file: Mapping[str, Any]) -> dict[str, str]:
    entries = (entry for entry in file.get("defaults", ()) if isinstance(entry, dict))
    return {key.removeprefix("override /"): value for entry in entries for key, value in entry.items()}
