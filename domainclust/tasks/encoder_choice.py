"""Encoders that fit the corpus's languages."""

import logging
from dataclasses import replace
from typing import Any

from domainclust.corpus.languages import list_languages, main_language
from domainclust.tasks.composing import read_option
from domainclust.tasks.job import MODEL_KEYS, Job, model_names

logger = logging.getLogger(__name__)
_ENGLISH_ONLY = (
    *("bert_base", "bert_large", "bert_mpnet", "distilbert", "roberta_base", "roberta_large"),
    *("gpt2", "xlnet", "minilm", "mpnet"),
)


def with_fitting_encoder(job: Job, languages: dict[str, float]) -> Job:
    """The job with ``encoder=auto`` and ``encoder=language`` settled, so that its record names what really ran."""
    spec, found = job.config["encoder"], list_languages(languages) or "unclear"
    if job.given_encoder is not None:
        return job
    if spec["label"] == "language":
        codes = list(spec["languages"] or languages or ["en"])
        logger.info("Languages: %s. Clustering by language.", found)
        k = len(codes) if job.config["k"] == "auto" else job.config["k"]
        return replace(job, config=job.config | {"encoder": spec | {"languages": codes}, "k": k})
    if spec["label"] == "auto" and model_names(spec) == model_names(read_option("encoder", "auto")):
        option, reason = _fitting_option(main_language(languages))
        chosen = read_option("encoder", option)
        logger.info("Languages: %s. Using %s, %s.", found, " and ".join(model_names(chosen)), reason)
        shared = {key: spec[key] for key in chosen if key in spec and key not in ("_target_", "label", *MODEL_KEYS)}
        return replace(job, config=job.config | {"encoder": chosen | shared})
    if main_language(languages) != "en" and _is_english_only(spec):
        logger.warning("Languages: %s. %s knows only English; encoder=auto chooses one that fits.", found, spec["name"])
    if spec["label"] == "auto":
        return replace(job, config=job.config | {"encoder": spec | {"label": "bert_mpnet"}})
    return job


def _fitting_option(language: str | None) -> tuple[str, str]:
    if language == "en":
        return "bert_mpnet", "for style and topic in English"
    if language is None:
        return "minilm_multilingual", "to find topics across the languages (encoder=language finds the languages)"
    return "bert_minilm_multilingual", "for style and topic outside English"


def _is_english_only(spec: dict[str, Any]) -> bool:
    return spec["label"] in _ENGLISH_ONLY and model_names(spec) == model_names(read_option("encoder", spec["label"]))
