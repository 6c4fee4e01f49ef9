"""Tells which languages a text is in, by py3langid, whose model comes in its wheel."""

import threading
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from domainclust.corpus.corpus import Corpus

_SAMPLE_ROWS = 2000
_CHARACTERS = 300
_LEAST_PROBABILITY = 0.5
_LEAST_SHARE = 0.03  # Names and fragments are misread about this often.
_MAIN_SHARE = 0.9
_NOT_LANGUAGE = "zxx"  # Numbers, codes and addresses.
# The detector often takes short text in a standard language for one of these near relatives.
_STANDARD_OF = {"pcm": "en", "wuu": "zh", "yue": "zh", "arz": "ar", "ary": "ar"}
_LOADING = threading.Lock()


@lru_cache(maxsize=2 * _SAMPLE_ROWS)  # The same sample later gives each topic's languages.
def _language_of(opening: str) -> str | None:
    code, probability = _detector().classify(opening)
    is_clear = probability > _LEAST_PROBABILITY and code != _NOT_LANGUAGE
    return _STANDARD_OF.get(code, code) if is_clear else None


def detect_language(text: str) -> str | None:
    """Returns a text's ISO 639 code, or None if it shows no language clearly."""
    return _language_of(text[:_CHARACTERS])


def language_probabilities(texts: Sequence[str], codes: Sequence[str]) -> np.ndarray:
    """Returns each text's probability of each language, given that it is in one of them.

    Args:
        texts: The texts. They are the rows of the result, whose shape is (texts, codes).
        codes: The languages' ISO 639 codes.
    """
    probabilities = np.full((len(texts), len(codes)), np.finfo(float).tiny)
    for row, text in enumerate(texts):
        for code, probability in _detector().rank(text[:_CHARACTERS]):
            if (standard := _STANDARD_OF.get(code, code)) in codes:
                probabilities[row, codes.index(standard)] += probability
    return probabilities / probabilities.sum(axis=1, keepdims=True)


def shares_of(codes: Iterable[str | None]) -> dict[str, float]:
    """Returns each language's share of the texts that show one, commonest first, without the rare ones.

    Args:
        codes: What ``detect_language`` gave for each text.
    """
    counts = Counter(code for code in codes if code)
    shares = {code: count / counts.total() for code, count in counts.most_common()}
    return {code: share for code, share in shares.items() if share >= _LEAST_SHARE}


def corpus_languages(corpus: Corpus) -> dict[str, float]:
    """Returns each language's share of the distinct texts in a sample of the corpus, commonest first."""
    sample = corpus.take(corpus.sample(_SAMPLE_ROWS).tolist()).values()
    return shares_of(map(detect_language, sorted(set(sample))))


def main_language(shares: dict[str, float]) -> str | None:
    """Returns the language of nearly all the text, or None for a mix. Text that shows none counts as English.

    Args:
        shares: Each language's share, commonest first.
    """
    if not shares:
        return "en"
    code, share = next(iter(shares.items()))
    return code if share >= _MAIN_SHARE * sum(shares.values()) else None


def list_languages(shares: dict[str, float]) -> str:
    """Words the languages' shares for the user, as in "en 80%, de 20%"."""
    return ", ".join(f"{code} {share:.0%}" for code, share in shares.items())


def load_detector_early() -> None:
    """Starts to load the detector in the background.

    Unpacking its model takes half a second, for which another core may be free.
    """
    threading.Thread(target=_detector, daemon=True).start()


def _detector() -> Any:
    with _LOADING:
        return _loaded_detector()


@cache
def _loaded_detector() -> Any:
    from py3langid.langid import MODEL_FILE, LanguageIdentifier

    detector = LanguageIdentifier.from_model_file(MODEL_FILE, norm_probs=True)
    detector.nb_ptc = detector.nb_ptc.astype(np.float32)  # Otherwise it converts the table for each text.
    return detector
