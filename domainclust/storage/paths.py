"""Handles paths that may be fsspec URLs.

A URL becomes a UPath, which has the methods of a Path. The functions here avoid those of fsspec's own that would take a
name with brackets for a pattern.
"""

import glob
import re
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

from domainclust.errors import DomainclustError, first_line

_URL = re.compile(r"[a-z][a-z0-9+]+://")
_READ_AHEAD = 2**22
_WAITS = (0.02, 0.05, 0.1, 0.3, 0.5)  # Seconds.


def is_url(name: object) -> bool:
    """Tells whether a name starts with a scheme, such as ``s3://``."""
    return bool(_URL.match(str(name)))


def is_remote(path: Path) -> bool:
    """Tells whether a path is reached through fsspec, and not on the local file system."""
    return not isinstance(path, Path) or is_url(path)


def as_path(name: object) -> Path:
    """Turns a name or a URL into a path. A URL is tried at once, so that a missing package or key is told as such."""
    if isinstance(name, Path) or hasattr(name, "fs"):
        return cast(Path, name)
    if not is_url(name):
        return Path(str(name)).expanduser()
    from upath import UPath

    try:
        path: Any = UPath(str(name), use_listings_cache=False)  # Workers write what the head must then see.
        if path.protocol == "file":
            return Path(path.path)
        path.exists()
    except Exception as error:  # Each file system has its own kinds.
        raise DomainclustError(
            f"Cannot reach {name}: {first_line(error)}. Check the address, the credentials, "
            "and that fsspec's package for it is installed (s3fs for S3)."
        ) from error
    return path


def open_binary(path: Any) -> IO[bytes]:
    """Opens a local or remote file for reading bytes."""
    return path.open("rb", block_size=_READ_AHEAD) if is_remote(path) else path.open("rb")


def make_folder(path: Path) -> None:
    """Makes a local folder and its parents.

    An object store needs no folders, and would make a bucket of a mistyped name.
    """
    if not is_remote(path):
        path.mkdir(parents=True, exist_ok=True)


def matches(pattern: Any) -> list[Path]:
    """Returns the absolute paths that match a path with wildcards, including ``**``."""
    if is_remote(pattern):
        return [pattern.with_segments(pattern.fs.unstrip_protocol(name)) for name in pattern.fs.glob(pattern.path)]
    return sorted(Path(match).absolute() for match in glob.glob(str(pattern), recursive=True))  # noqa: PTH207


def within(folder: Path, file: Path) -> Path:
    """Returns a file's path relative to a folder that holds it, as a local path even if both are remote."""
    return Path(*file.parts[len(folder.parts) :])


def files_under(folder: Any) -> list[Path]:
    """Returns all files in a folder, at any depth."""
    if is_remote(folder):
        return [folder.with_segments(folder.fs.unstrip_protocol(name)) for name in folder.fs.find(folder.path)]
    return [file for file in folder.rglob("*") if file.is_file()]


def matches_in(folder: Any, pattern: str) -> list[Path]:
    """Returns the paths in a folder that match a pattern. The folder's own name is not taken for a pattern."""
    if not is_remote(folder):
        return list(folder.glob(pattern))
    names = folder.fs.glob(f"{glob.escape(folder.path)}/{pattern}")
    return [folder.with_segments(folder.fs.unstrip_protocol(name)) for name in names]


def copy_file(source: Any, target: Any) -> None:
    """Copies a file within one file system. A local copy is a hard link where that is possible."""
    make_folder(target.parent)
    if is_remote(source):
        source.fs.cp_file(source.path, target.path)
        return
    try:
        target.hardlink_to(source.resolve())
    except OSError:
        shutil.copy2(source, target)


def remove_file(path: Any) -> None:
    """Removes a file, if it is there."""
    with suppress(FileNotFoundError):
        if not is_remote(path):
            path.unlink()
        elif path.exists():
            path.fs.rm_file(path.path)


def move(source: Any, target: Any) -> None:
    """Moves a file within one file system, replacing any at the target."""
    make_folder(target.parent)
    if is_remote(source):
        copy_file(source, target)
        remove_file(source)
    else:
        _replace(source, target)


def _replace(source: Path, target: Path) -> None:
    """Renames a file, and tries again for a moment. On Windows, a scanner or a syncing program may be holding it."""
    for wait in _WAITS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait)
    source.replace(target)


def remove_folder(path: Any) -> None:
    """Removes a folder with all that it holds, if it is there."""
    if not is_remote(path):
        shutil.rmtree(path, ignore_errors=True)
    elif path.exists():
        for file in files_under(path):
            remove_file(file)
        with suppress(OSError):  # Only some file systems have folders.
            for folder in sorted(path.fs.find(path.path, withdirs=True), reverse=True):
                path.fs.rmdir(folder)
