"""Goes from a path to the readers of its files, each with the label that its place gives."""

import logging
import re
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

from domainclust.corpus.exports.chats import files_of_export
from domainclust.corpus.files.decoding import TextFile
from domainclust.corpus.finding.formats import (
    ARCHIVES,
    DOCUMENT_SUFFIXES,
    FORMAT_OF_SUFFIX,
    format_of,
    meeting_format,
    name_parts,
)
from domainclust.corpus.finding.naming import SPLITS, is_in_split, labels_of, partition_keys, splits_of_paper
from domainclust.corpus.finding.wrapping import sign_of_documents
from domainclust.corpus.options import DataOptions
from domainclust.corpus.readers.delimited import DelimitedReader
from domainclust.corpus.readers.documents import DOCUMENT_FORMATS, DocumentReader
from domainclust.corpus.readers.extraction import WordLines
from domainclust.corpus.readers.json_files import JsonReader
from domainclust.corpus.readers.mail import MailboxReader
from domainclust.corpus.readers.plain import PlainReader
from domainclust.corpus.readers.records import RECORD_FORMATS, RecordReader
from domainclust.corpus.readers.subtitles import SubtitleReader
from domainclust.corpus.readers.tmx import TmxReader
from domainclust.corpus.readers.workbook import WorkbookReader
from domainclust.corpus.rows import Part, Reader
from domainclust.errors import DomainclustError
from domainclust.storage.paths import matches, within
from domainclust.storage.runs import is_run_folder

logger = logging.getLogger(__name__)
_NOT_CORPUS = ("readme", "dataset_info", "dataset_infos", "dataset_dict", "_success")
_DOCUMENTS_HINT = "If each file is one document, set data.unit=file."
_SYSTEM_LITTER = (".DS_Store", "._", "~$", "__MACOSX")
_MANY_FILES = 10


def discover(path: Path, options: DataOptions) -> list[Part]:
    """Returns a part for each file of a corpus.

    Args:
        path: A file, a folder, a pattern, or the stem that parallel files share.
        options: The settings, which choose among the files and say how they are read.
    """
    finder = _Finder(options)
    if path.is_dir():
        root = path
        while len(entries := _visible(root)) == 1 and entries[0].is_dir() and "=" not in entries[0].name:
            root = entries[0]  # Archives often wrap their content.
        found = _walk(path)
        parts = finder.parts(root, [file for file in found if _may_be_read(path, file)])
        finder.tell_left_out(path, found, parts)
        return parts
    for ending in ("", f".{options.language}", f".{options.language}.gz"):
        if (candidate := path.with_name(path.name + ending) if path.name else path).is_file():
            finder.of_split(candidate.parent, [candidate])
            return [Part(finder.reader(candidate, candidate.parent))]
    # What the user's pattern names is read, even if it is hidden.
    root_of = {file: match for match in matches(path) for file in (_walk(match) if match.is_dir() else [match])}
    files = [file for file, match in root_of.items() if _may_be_read(match, file)]
    if not files:
        raise DomainclustError(
            f"{path} does not exist. Give the path of a file or folder, from where you run the command."
        )
    common = next(folder for folder in files[0].parents if all(file.is_relative_to(folder) for file in root_of))
    parts = finder.parts(common, files, are_named=True)
    finder.tell_left_out(common, list(root_of), parts)
    return parts


class _Finder:
    """Chooses the files that belong to a corpus, and a reader for each."""

    def __init__(self, options: DataOptions) -> None:
        self.options = options
        self._by_file = options.unit == "file"
        self._partitions: dict[Path, dict[str, Any]] = {}
        self._sides_in: dict[Path, dict[str, dict[str, Path]]] = {}

    def parts(self, folder: Path, files: list[Path], are_named: bool = False) -> list[Part]:
        """Returns a part for each of a folder's files that belongs to the corpus.

        Args:
            folder: The folder that holds all the files.
            files: The candidates.
            are_named: Whether the user's pattern chose the files, so that their suffixes need not be known.
        """
        by_file = self.options.unit == "file"
        if not by_file and not are_named and (of_paper := splits_of_paper(files)):
            return self._one_split_of_paper(folder, of_paper)
        if not by_file and not are_named and (of_export := files_of_export(folder, files)):
            files, are_named = of_export, True
        files = _without_writers_files(folder, _without_notices(files))
        self._by_file = by_file or self._are_documents(files)
        files = self._documents(folder, files) if self._by_file else self._usable(folder, files, are_named)
        files = self.of_split(folder, files)
        self._by_file = self._by_file or self._seem_to_be_documents(files)
        self._partitions = _partitions(folder, files)
        labels = labels_of([within(folder, file) for file in files], by_folder_only=self._by_file)
        return [Part(self.reader(file, folder), label) for file, label in zip(files, labels, strict=True)]

    def tell_left_out(self, folder: Path, found: list[Path], parts: list[Part]) -> None:
        """Names whatever was found in a folder, and is in none of the parts.

        Args:
            folder: The folder that the names are relative to.
            found: Its files, and the folders that were not entered.
            parts: What is read.
        """
        readers = [part.reader for part in parts]
        sides = (side for reader in readers if isinstance(reader, PlainReader) for side in reader.sides.values())
        read = {reader.path for reader in readers} | {side.path for side in sides}
        if left_out := [within(folder, file) for file in found if file not in read]:
            logger.warning("Left out of the corpus: %s. To read such a file, name it by itself.", _listed(left_out))

    def reader(self, path: Path, folder: Path) -> Reader:
        """Returns the reader for a file's format. A document is named by its path within ``folder``."""
        options, kind = self.options, format_of(path, self.options)
        if kind in ARCHIVES:
            raise DomainclustError(f"{path} is an archive inside the corpus. Unpack it, or pass it by itself.")
        file = WordLines(path) if kind == "docx" else TextFile(path, options.encoding)
        if kind == "docx" and not self._by_file:
            kind = meeting_format(file) or kind
        if self._by_file or kind in DOCUMENT_FORMATS:
            return DocumentReader(path, folder, kind, options.encoding)
        is_parallel_text = kind == "transcript" and self._is_side(path)  # Numbered verses look like speakers and times.
        if kind in RECORD_FORMATS and not is_parallel_text:
            return RecordReader(file, kind, options)
        if kind == "mbox":
            return MailboxReader(path)
        if kind in ("srt", "vtt"):
            return SubtitleReader(file, kind)
        if kind in ("csv", "tsv"):
            return DelimitedReader(path, kind, options)
        if kind in ("json", "jsonl"):
            return JsonReader(path, kind, options)
        if kind == "xlsx":
            return WorkbookReader(path, options)
        if kind == "tmx":
            return TmxReader(path, options)
        if kind == "parquet":
            from domainclust.corpus.readers.parquet import ParquetReader

            return ParquetReader(path, options, self._partitions.get(path))
        if not self._is_side(path):
            return PlainReader({"txt": path}, "txt", options)
        stem, side = name_parts(path)
        return PlainReader(self._sides(path.parent)[stem] | {side: path}, side, options)

    def of_split(self, folder: Path, files: list[Path]) -> list[Path]:
        """Returns the files of data.split if that was asked for, and otherwise all. It refuses a split without files.

        Args:
            folder: The folder that holds all the files.
            files: The candidates.
        """
        if not self.options.asks_for_split:
            return files
        split = self.options.split
        if chosen := [file for file in files if is_in_split(within(folder, file), split)]:
            return chosen
        if found := [each for each in SPLITS if any(is_in_split(within(folder, file), each) for file in files)]:
            raise DomainclustError(f"The corpus has no split {split}. Set data.split to one of: {', '.join(found)}.")
        raise DomainclustError(f"No file is named for a split, so data.split={split} has no effect. Leave it out.")

    def _one_split_of_paper(self, folder: Path, files: list[Path]) -> list[Part]:
        """Returns a part for each domain of the paper's corpus. The paper clusters one split of it."""
        split, language = self.options.split, self.options.language
        wanted = [file for file in files if name_parts(file) == (split, language)]
        if not wanted:
            raise DomainclustError(
                f"{folder} has no {split}.{language}, only {', '.join(sorted({file.name for file in files}))}. "
                "Set data.split and data.language to one of those."
            )
        logger.warning(
            "This is the paper's five-domain corpus, so only its %s split is read. data.split chooses another.", split
        )
        return [Part(self.reader(file, folder), file.parent.name, is_of_paper=True) for file in wanted]

    def _usable(self, folder: Path, files: list[Path], are_named: bool) -> list[Path]:
        """Returns the files to read as lines or tables."""
        sides = {file for file in files if self._is_side(file)}
        languages = sorted({name_parts(file)[1] for file in sides})
        own_sides = {file for file in sides if name_parts(file)[1] == self.options.language}
        has_one_side = len(languages) == 1
        files = [file for file in files if file not in sides or file in own_sides or (are_named and has_one_side)]
        takes_any = are_named or self.options.format != "auto"
        if usable := [file for file in files if takes_any or file in sides or _is_named_as_corpus(file)]:
            return usable
        if sides:
            raise DomainclustError(
                f"{folder} has no side in {self.options.language}. Set data.language to one of: {', '.join(languages)}."
            )
        kinds = ", ".join(f".{suffix}" for suffix in (*FORMAT_OF_SUFFIX, *DOCUMENT_SUFFIXES, self.options.language))
        raise DomainclustError(
            f"{folder} holds no file that ends in {kinds}. Set data.format to read other files. {_DOCUMENTS_HINT}"
        )

    def _seem_to_be_documents(self, files: list[Path]) -> bool:
        """Guesses whether each of a folder's .txt files is one text, and tells the user the guess."""
        options = self.options
        lines_are_wanted = options.only_lines or options.format != "auto"
        if lines_are_wanted or not all(name_parts(f)[1] == "txt" and format_of(f, options) == "text" for f in files):
            return False
        if sign := sign_of_documents(files, options.encoding):
            logger.warning(
                "Each of the %d files is read as one text, since %s. data.unit=line reads each line.", len(files), sign
            )
        elif len(files) >= _MANY_FILES:
            logger.warning("Each line of the %d files is read as a text. %s", len(files), _DOCUMENTS_HINT)
        return sign is not None

    def _are_documents(self, files: list[Path]) -> bool:
        """Tells whether each file is one text.

        A manual beside a few tables does not make a folder of documents, but a few notes beside letters are some.
        """
        documents = sum(map(_is_document, files))
        others = sum(_is_named_as_corpus(file) or self._is_side(file) for file in files)
        return self.options.format == "auto" and documents > others

    def _documents(self, folder: Path, files: list[Path]) -> list[Path]:
        takes_any = self.options.unit == "file"
        named = (file for file in files if takes_any or _is_document(file) or name_parts(file)[1] in ("txt", "md"))
        documents = [file for file in named if self._is_text(file)]
        if not documents:
            raise DomainclustError(f"{folder} holds no text, Word, PDF or HTML file. Export the documents as such.")
        return documents

    def _is_text(self, file: Path) -> bool:
        try:
            return format_of(file, self.options) not in (*ARCHIVES, "parquet", "xlsx")
        except DomainclustError:
            return False

    def _is_side(self, path: Path) -> bool:
        """Tells whether a file is named as one language's side of a parallel text."""
        suffix = name_parts(path)[1]
        return suffix in _side_suffixes() or suffix == self.options.language

    def _sides(self, folder: Path) -> dict[str, dict[str, Path]]:
        """Returns each stem's files by language. A folder is listed once, however many files it has."""
        if folder not in self._sides_in:
            found = self._sides_in[folder] = defaultdict(dict)
            for file in sorted(folder.iterdir(), reverse=True):
                if self._is_side(file) and file.is_file():
                    stem, side = name_parts(file)
                    found[stem][side] = file
        return self._sides_in[folder]


def _is_named_as_corpus(file: Path) -> bool:
    is_hives = re.fullmatch(r"\d{6}_\d+(_copy_\d+)?", file.name) is not None
    return is_hives or name_parts(file)[1] in FORMAT_OF_SUFFIX


def _is_document(file: Path) -> bool:
    is_in_maildir = file.parent.name in ("cur", "new") and re.match(r"\d{9,}\.", file.name) is not None
    return is_in_maildir or name_parts(file)[1] in DOCUMENT_SUFFIXES


def _without_notices(files: list[Path]) -> list[Path]:
    """Leaves out the files that describe a corpus. A license.txt among others of its kind is a part of it."""
    files = [file for file in files if name_parts(file)[0].lower() not in _NOT_CORPUS]
    licences = {file for file in files if name_parts(file)[0].lower() in ("license", "licence")}
    suffixes = {name_parts(file)[1] for file in files if file not in licences}
    notices = {file for file in licences if name_parts(file)[0].isupper() or name_parts(file)[1] not in suffixes}
    return [file for file in files if file not in notices]


def _without_writers_files(folder: Path, files: list[Path]) -> list[Path]:
    """Leaves out the files that Spark and the like keep beside their data.

    As in pyarrow, a name that starts with an underscore is not part of a Parquet data set.
    """
    parts = {file: within(folder, file).parts for file in files}
    if any("_delta_log" in own for own in parts.values()):
        raise DomainclustError(
            f"{folder} is a Delta table, whose folder also holds deleted rows. Export it as plain Parquet."
        )
    is_data_set = any(name_parts(file)[1] == "parquet" or "_temporary" in parts[file] for file in files)
    return [file for file in files if not is_data_set or not any(name.startswith("_") for name in parts[file])]


def _partitions(folder: Path, files: list[Path]) -> dict[Path, dict[str, Any]]:
    if not any(keys := [partition_keys(within(folder, file)) for file in files]):
        return {}
    from domainclust.corpus.readers.parquet import partitions_of

    return dict(zip(files, partitions_of(keys), strict=True))


@cache
def _side_suffixes() -> frozenset[str]:
    import stopwordsiso

    return frozenset(stopwordsiso.langs()) | {"src", "tgt", "trg"}


def _listed(files: list[Path]) -> str:
    """Lists files by name. Many of one kind in one folder are counted under a pattern."""
    alike: dict[Path, list[Path]] = defaultdict(list)
    for file in files:
        alike[file.with_name(f"*{file.suffix}")].append(file)
    names: list[str] = []
    for pattern, own in alike.items():
        names += [f"{len(own):,} files {pattern.as_posix()}"] if len(own) > _MANY_FILES else map(Path.as_posix, own)
    return ", ".join(names)


def _visible(folder: Path) -> list[Path]:
    return [entry for entry in _entries(folder) if not entry.name.startswith(".")]


def _entries(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith(_SYSTEM_LITTER))


def _may_be_read(root: Path, found: Path) -> bool:
    """Tells whether something that ``_walk`` found under ``root`` is a file, and not a hidden one."""
    return found == root or not (found.name.startswith(".") or found.is_dir())


def _walk(folder: Path, ancestors: tuple[Path, ...] = ()) -> list[Path]:
    """Returns every file, through links too, and the folders that are not entered: hidden ones, and our own runs.

    It follows no link in a circle.
    """
    if folder.resolve() in ancestors:
        return []
    if ancestors and (folder.name.startswith(".") or is_run_folder(folder)):
        return [folder]
    inside = (*ancestors, folder.resolve())
    return [file for entry in _entries(folder) for file in (_walk(entry, inside) if entry.is_dir() else [entry])]
