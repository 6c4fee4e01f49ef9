"""Opens the bundled sample, the paper's corpus, a hub data set, or the user's own path."""

import shutil
import sys
from contextlib import nullcontext
from functools import cache, partial
from pathlib import Path

from domainclust.corpus.files.archive import unpack
from domainclust.corpus.files.download import fetch_multidomain
from domainclust.corpus.finding.discovery import discover
from domainclust.corpus.finding.formats import ARCHIVES, format_of, name_parts
from domainclust.corpus.finding.naming import splits_of_paper
from domainclust.corpus.options import DataOptions
from domainclust.corpus.questions import with_questions
from domainclust.corpus.readers.objects import DatasetReader
from domainclust.corpus.rows import Part
from domainclust.errors import DomainclustError, first_line
from domainclust.hub import silence_hub
from domainclust.storage.paths import as_path, is_remote
from domainclust.storage.private_folder import PrivateFolder

SAMPLE_FOLDER = Path(__file__).parents[1] / "sample"
_STANDARD_INPUT = ("-", "/dev/stdin")


def open_parts(options: DataOptions, cache_dir: Path, unpack_in: Path | None = None) -> list[Part]:
    """Returns the parts of the corpus that the settings name.

    Args:
        options: The settings.
        cache_dir: Where the paper's corpus is downloaded to.
        unpack_in: A new folder for an archive's files, which the caller removes. With None, they lie in a private
            temporary folder for as long as the parts are in use.
    """
    return with_questions(_open_files(options, cache_dir, unpack_in), options)


def _open_files(options: DataOptions, cache_dir: Path, unpack_in: Path | None) -> list[Part]:
    if options.source == "hub":
        return [_hub_part(options)]
    path = source_path(options, cache_dir)
    if not path.is_file() or (kind := format_of(path, options)) not in ARCHIVES:
        return discover(path, options)
    temporary = None
    if unpack_in is None:
        temporary = PrivateFolder()
        unpack_in = temporary.path
    folder = unpack_in / path.name  # So that messages name the archive.
    unpack(path, kind, folder, partial(_other_splits_of_paper, options))
    return [part._replace(copied_into=temporary) for part in discover(folder, options)]


def _other_splits_of_paper(options: DataOptions, files: list[Path]) -> list[Path]:
    """Returns the files of the paper's corpus that will not be read. Its train files are large."""
    splits = splits_of_paper(files)
    has_split = any(name_parts(file) == (options.split, options.language) for file in splits)
    return [file for file in splits if has_split and name_parts(file)[0] != options.split]


def source_path(options: DataOptions, cache_dir: Path) -> Path:
    """Returns where the corpus lies, once the paper's has been downloaded or a pipe has been copied to a file."""
    if options.path is None:
        return fetch_multidomain(str(options.url), cache_dir) if options.source == "multidomain" else SAMPLE_FOLDER
    path = as_path(options.path)
    is_stream = options.path in _STANDARD_INPUT or (not is_remote(path) and path.is_fifo())
    return _copy_of_stream(str(path))[0] if is_stream else path


@cache
def _copy_of_stream(name: str) -> tuple[Path, PrivateFolder]:
    """Copies a pipe into a temporary file, and returns it with its folder, which lasts until the process ends.

    A pipe can be read only once, and a corpus is read several times, in each job of a sweep.
    """
    if name in _STANDARD_INPUT and sys.stdin.isatty():
        raise DomainclustError("Nothing is piped into standard input. Pipe the corpus in, or give its path.")
    folder = PrivateFolder()
    path = Path(folder.path, "standard input" if name in _STANDARD_INPUT else Path(name).name)
    with (
        path.open("wb") as copy,
        nullcontext(sys.stdin.buffer) if name in _STANDARD_INPUT else Path(name).open("rb") as stream,
    ):
        shutil.copyfileobj(stream, copy)
    return path, folder


def _hub_part(options: DataOptions) -> Part:
    name = options.name or options.path
    if not name:
        raise DomainclustError("data=hub needs data.name, such as data.name=fancyzhx/ag_news.")
    is_one_split = (Path(name) / "state.json").exists()
    if is_one_split and options.split not in (DataOptions.split, "train"):  # Those are the defaults.
        raise DomainclustError(f"{name} is a single split, so data.split has no effect. Leave it out.")
    silence_hub()
    try:
        import datasets
    except ImportError as error:
        raise DomainclustError(
            'data=hub needs the datasets package. Run pip install ".[hub]" in the checkout.'
        ) from error
    try:
        if (Path(name) / "dataset_dict.json").exists():
            dataset = datasets.load_from_disk(name)[options.split]
        elif is_one_split:
            dataset = datasets.load_from_disk(name)
        else:
            dataset = datasets.load_dataset(name, options.subset, split=options.split)
    except Exception as error:  # datasets raises a different kind for each cause.
        raise DomainclustError(
            f"Cannot load the data set {name}: {first_line(error)}. "
            "Check data.name, data.subset, data.split and the network."
        ) from error
    return Part(DatasetReader(dataset, options))
