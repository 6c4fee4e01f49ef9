"""Models of earlier formats. They lack only fields that have defaults, but for what is mended here."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from domainclust.description.naming import BY_USER, BY_WORDS, PROVISIONAL, Name, Naming
from domainclust.encoders.joined import joined, parts_of
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.storage.state import from_state

_LONGEST_FUNCTION_WORD = 3


def migrated(state: dict[str, Any], arrays: Mapping[str, np.ndarray], version: int) -> Any:
    fields = dict(state["fields"])
    names, given = fields.pop("names", ()), fields.pop("level_names", ())
    model = from_state(state | {"fields": fields}, arrays)
    if "naming" not in fields:
        names = names or [", ".join(words[:3]) for words in model.keywords]  # Format 1 has none.
        own = [(n, text, _author(text, model.keywords[n])) for n, text in enumerate(names) if text]
        naming = Naming().with_names(Name(model.chosen_level, *each) for each in own)
        model = replace(model, naming=naming.with_names(Name(level, n, text, BY_USER) for level, n, text in given))
    if version >= 3 or model.encoder is None:
        return model
    given_parts = parts_of(model.encoder)  # They ignored a model's truncate_dim.
    parts = [replace(each, truncates=False) if isinstance(each, TransformerEncoder) else each for each in given_parts]
    return replace(model, encoder=joined(parts))


def _author(name: str, keywords: Sequence[str]) -> str:
    """It was not recorded. A name that the cluster's own keywords do not explain counts as the user's."""
    if re.match(r"Cluster \d+\b", name):
        return PROVISIONAL
    known, words = set(re.findall(r"\w+", " ".join(keywords))), re.findall(r"\w+", name)
    is_explained = not known.isdisjoint(words) and all(w in known or len(w) <= _LONGEST_FUNCTION_WORD for w in words)
    return BY_WORDS if is_explained or re.fullmatch(r"[A-Z][a-z ]+ like “.*”", name) else BY_USER
