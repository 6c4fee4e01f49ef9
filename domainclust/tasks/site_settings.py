"""Settings for sites that send once. Those that would need a further round are refused."""

import logging
from dataclasses import replace
from typing import Any

from domainclust.errors import DomainclustError
from domainclust.sparsifiers.learned import LearnedBasis, require_budget
from domainclust.tasks.composing import compose, read_option
from domainclust.tasks.job import Job

logger = logging.getLogger(__name__)
_PRESET_FOR_SPARSIFIER = {"none": "best", "bspline": "best", "random": "sparse", "fixed": "sparse"}
_FITTING_SECTIONS = ("pca", "smoothing", "mixture", "auto_k")


def for_sending(job: Job) -> Job:
    """Unless one of the paper's sparsifiers is asked for, a site sends every coordinate in few bits."""
    config = dict(job.config)
    _require_one_round(config)
    typed_shape = job.typed.keys() & {"sparsifier", "sparsifier.keep", "sparsifier.knots", "sparsifier.exact"}
    names_method = job.sets("estimator") or bool(typed_shape)
    if not names_method or config["sparsifier"]["_target_"].endswith(LearnedBasis.__name__):
        bits = {"bits": config["sparsifier"]["bits"]} if "sparsifier.bits" in job.typed else {}
        budget = config["sparsifier"].get("budget_bytes") if config["budget_bytes"] is None else config["budget_bytes"]
        config |= {"estimator": read_option("estimator", "sample"), "budget_bytes": budget}
        config["sparsifier"] = read_option("sparsifier", "none") | bits
    sends_all_coordinates = config["sparsifier"]["_target_"] == read_option("sparsifier", "none")["_target_"]
    if config["budget_bytes"] is None and sends_all_coordinates and "sparsifier.bits" not in job.typed:
        config["budget_bytes"] = LearnedBasis.budget_bytes
    if config["budget_bytes"] is not None:
        require_budget(config["budget_bytes"])
    return replace(job, config=config)


def for_gathering(job: Job, sparsifier: str) -> Job:
    """Unless an estimator is named, the fit is that of the preset which suits what the sites sent."""
    config = job.config | {"sparsifier": read_option("sparsifier", sparsifier), "budget_bytes": None}
    _require_one_round(config)
    if job.typed.get("sparsifier", sparsifier) != sparsifier:
        raise DomainclustError(f"The sites sent with sparsifier={sparsifier}. Leave the sparsifier out here.")
    if not any(key.split(".")[0] == "estimator" for key in job.typed):
        logger.info("Fitting as experiment=%s does.", name := _PRESET_FOR_SPARSIFIER[sparsifier])
        preset = compose(name, {})
        config["estimator"] = preset["estimator"]
        for section in _FITTING_SECTIONS:
            typed = {key: value for key, value in job.config[section].items() if f"{section}.{key}" in job.typed}
            config[section] = preset[section] | typed
    return replace(job, config=config | {"projection": "received", "k": config["k"] if job.sets("k") else "auto"})


def _require_one_round(config: dict[str, Any]) -> None:
    needs_more_rounds = {
        "projection=original": config["projection"] == "original",
        "estimator.scaling=optimal": config["estimator"].get("scaling") == "optimal",
        "sparsifier.knots=aic": config["sparsifier"].get("knots") == "aic",
    }
    for setting in filter(needs_more_rounds.get, needs_more_rounds):
        raise DomainclustError(f"{setting} needs a second round, and sites send only once. Leave it out.")
