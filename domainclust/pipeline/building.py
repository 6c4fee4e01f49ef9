"""From the plain dicts of the configuration to stage objects."""

import dataclasses
import importlib
from collections.abc import Mapping
from typing import Any

from domainclust.clustering.fitting import MixtureSettings
from domainclust.clustering.smoothing import SmoothingSettings
from domainclust.errors import DomainclustError, first_line
from domainclust.pipeline.method import Method
from domainclust.projections.pca import PcaSettings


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
