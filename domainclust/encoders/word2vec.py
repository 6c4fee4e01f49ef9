"""The mean of the vectors of a sentence's known words."""

import gzip
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.encoders.base import EMPTY, Encoded
from domainclust.errors import DomainclustError, first_line
from domainclust.storage.fingerprints import digest, stamp
from domainclust.storage.state import storable

_WORD = re.compile(r"\w+(?:['’]\w+)*")


@storable("word2vec")
@dataclass(frozen=True)
class Word2VecEncoder:
    name: str = "word2vec-google-news-300"  # An entry of gensim-data, fetched when no path is given.
    path: str | None = None

    def __post_init__(self) -> None:
        if self.path is None and Path(self.name).is_file():
            object.__setattr__(self, "path", self.name)
        if self.path is not None:
            object.__setattr__(self, "path", str(Path(self.path).expanduser().resolve()))

    def fingerprint(self) -> str:
        if self.path is not None and not Path(self.path).is_file():
            raise DomainclustError(f"There is no file {self.path}. Set encoder.path to a file of word vectors.")
        return digest("word2vec", self.name if self.path is None else stamp(Path(self.path)))

    def encode(self, texts: list[str]) -> Encoded:
        words = _load(self, self.fingerprint())
        index = words.key_to_index
        vectors = np.zeros((len(texts), words.vector_size), dtype=np.float32)
        flags = np.zeros(len(texts), dtype=np.uint8)
        for row, text in enumerate(texts):
            found = (index.get(word, index.get(word.lower())) for word in _WORD.findall(text))
            known = [number for number in found if number is not None]
            if known:
                vectors[row] = words.vectors[known].mean(axis=0)
            else:
                flags[row] = EMPTY
        return Encoded(vectors, flags)


@lru_cache(maxsize=1)
def _load(encoder: Word2VecEncoder, fingerprint: str) -> Any:
    try:
        if encoder.path is None:
            import gensim.downloader

            return gensim.downloader.load(encoder.name)
        return _read_any_format(Path(encoder.path))
    except Exception as error:  # gensim passes on whatever its parsers and downloader raise.
        raise DomainclustError(
            f"Cannot load the word vectors {encoder.path or encoder.name}: {first_line(error)}. "
            "Set encoder.path to a file in word2vec's binary or text format, or gensim's own."
        ) from error


def _read_any_format(path: Path) -> Any:
    from gensim.models import KeyedVectors

    with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as file:
        first, second = file.readline(2**16), file.readline(2**16)
    if first.startswith(b"\x80"):  # gensim's own format is a pickle.
        saved = KeyedVectors.load(str(path))
        return getattr(saved, "wv", saved)
    header = re.fullmatch(rb"\s*\d+ (\d+)\s*", first)
    numbers = second.split()[1:]
    is_text = header is None or (len(numbers) == int(header[1]) and all(n.isascii() for n in numbers))
    return KeyedVectors.load_word2vec_format(
        str(path), binary=not is_text, no_header=header is None, unicode_errors="replace"
    )
