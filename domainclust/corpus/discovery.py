"""From a path to the readers of its files, each with the label that its place gives."""

import logging
from functools import cache
from pathlib import Path
from typing import NamedTuple

from domainclust.corpus.delimited import DelimitedReader
from domainclust.corpus.options import DataOptions
from domainclust.corpus.plain import PlainReader
from domainclust.corpus.records import JsonLinesReader, ParquetReader
from domainclust.corpus.rows import Reader, tidy
from domainclust.errors import DomainclustError

logger = logging.getLogger(__name__)
_FORMATS = {"txt": "text", "csv": "csv", "tsv": "tsv", "jsonl": "jsonl", "ndjson": "jsonl", "json": "jsonl"}
_FORMATS["parquet"] = "parquet"
_SPLITS = ("train", "dev", "valid", "validation", "test")


class Part(NamedTuple):
    reader: Reader
    label: str | None = None
    is_split: bool = False  # Laid out as the paper's corpus: <domain>/<split>.<language>.


def discover(path: Path, options: DataOptions) -> list[Part]:
    if path.is_dir():
        return _folder_parts(path, options)
    for candidate in (path, Path(f"{path}.{options.language}"), Path(f"{path}.{options.language}.gz")):
        if candidate.is_file():
            return [Part(_reader(candidate, options))]
    problem = "is not a regular file" if path.exists() else "does not exist"
    raise DomainclustError(f"{path} {problem}. Give the path of a file or folder, from where you run the command.")


def _name_parts(path: Path) -> tuple[str, str]:
    """``dev.en.gz`` is ``("dev", "en")``."""
    name = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    return name.stem, name.suffix[1:].lower()


@cache
def _languages() -> frozenset[str]:
    import stopwordsiso

    return frozenset(stopwordsiso.langs()) | {"src", "tgt", "trg"}


def _is_side(path: Path, options: DataOptions) -> bool:
    return _name_parts(path)[1] in _languages() | {options.language}


def _reader(path: Path, options: DataOptions) -> Reader:
    stem, suffix = _name_parts(path)
    kind = _FORMATS.get(suffix, "text") if options.format == "auto" else options.format
    if kind in ("csv", "tsv"):
        return DelimitedReader(path, kind, options)
    if kind == "jsonl":
        return JsonLinesReader(path, options)
    if kind == "parquet":
        return ParquetReader(path, options)
    if not _is_side(path, options):
        return PlainReader({"txt": path}, "txt", options.encoding)
    siblings = (file for file in path.parent.iterdir() if _name_parts(file)[0] == stem and file.is_file())
    sides = {_name_parts(file)[1]: file for file in sorted(siblings, reverse=True) if _is_side(file, options)}
    return PlainReader(sides | {suffix: path}, suffix, options.encoding)


def _folder_parts(folder: Path, options: DataOptions) -> list[Part]:
    while len(entries := _visible(folder)) == 1 and entries[0].is_dir():  # Archives often wrap their content.
        folder = entries[0]
    files = _walk(folder)
    split_files = [file for file in files if _name_parts(file) == (options.split, options.language)]
    if split_files:
        return [
            Part(_reader(file, options), None if file.parent == folder else tidy(file.parent.name), is_split=True)
            for file in split_files
        ]
    others = sorted({file.name for file in files if _name_parts(file)[0] in _SPLITS and _is_side(file, options)})
    if others:
        raise DomainclustError(
            f"{folder} has no {options.split}.{options.language}, only {', '.join(others)}. "
            "Set data.split and data.language to one of those."
        )
    usable = [file for file in files if _is_corpus_file(file, options)]
    if not usable:
        kinds = ", ".join(f".{suffix}" for suffix in (*_FORMATS, options.language))
        raise DomainclustError(f"{folder} holds no file that ends in {kinds}. Set data.format to read other files.")
    for file in sorted(set(files) - set(usable)):
        if not _is_side(file, options):
            logger.warning("Left out %s, which does not look like a corpus file.", file)
    labels = [
        tidy(_name_parts(file)[0] if file.parent == folder else file.relative_to(folder).parts[0]) for file in usable
    ]
    several = len(set(labels)) > 1
    return [
        Part(_reader(file, options), label if several else None) for file, label in zip(usable, labels, strict=True)
    ]


def _is_corpus_file(file: Path, options: DataOptions) -> bool:
    stem, suffix = _name_parts(file)
    if stem.lower() in ("readme", "license", "licence"):
        return False
    if _is_side(file, options):
        return suffix == options.language
    return suffix in _FORMATS or options.format != "auto"


def _visible(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "__MACOSX")))


def _walk(folder: Path, ancestors: tuple[Path, ...] = ()) -> list[Path]:
    """Every visible file, through links too, without following a link in a circle."""
    if folder.resolve() in ancestors:
        return []
    inside = (*ancestors, folder.resolve())
    return [file for entry in _visible(folder) for file in (_walk(entry, inside) if entry.is_dir() else [entry])]
