"""A file that is dropped on the start page goes into a new run's folder, which only its owner can enter."""

import re
import shutil
import unicodedata
from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PureWindowsPath

from starlette.exceptions import HTTPException

from domainclust.errors import DomainclustError

MOST_MEGABYTES = 200
TOO_LARGE = (
    f"That file is larger than {MOST_MEGABYTES} MB, which is the limit here. The command domainclust takes any size."
)
INPUT = "input"
_LONGEST_NAME = 60  # In characters, which may take four bytes each.
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # Windows has no files of these names.


def safe_name(given: str) -> str:
    """Returns a name for a file that is like the given one, and can be neither a path nor a pattern."""
    name = unicodedata.normalize("NFC", PureWindowsPath(given).name)
    name = "".join(each if unicodedata.category(each)[0] in "LMN" or each in " .,()&+-" else "_" for each in name)
    name = name[-_LONGEST_NAME:].strip(" .-_") or "file"
    return f"file {name}" if _DEVICE.match(name) else name


def new_run_folder(root: Path) -> Path:
    """Makes a private folder for a run, named as the command names its own."""
    folder = root / f"{datetime.now():%Y-%m-%d/%H-%M-%S-%f}"
    folder.mkdir(mode=0o700, parents=True)
    return folder


@dataclass(frozen=True)
class Upload:
    """An upload is a user's file in the folder of a run that is yet to be made."""

    folder: Path
    file: Path

    @classmethod
    async def received(cls, root: Path, name: str, chunks: AsyncIterator[bytes]) -> "Upload":
        """Saves a request's body under a new folder of ``root``. Nothing stays of one that is refused or cut off."""
        folder = new_run_folder(root)
        upload, size = cls(folder, folder / INPUT / safe_name(name)), 0
        try:
            upload.file.parent.mkdir(mode=0o700)
            upload.file.touch(mode=0o600)  # The run's files then get no wider permissions.
            with upload.file.open("wb") as file:
                async for chunk in chunks:
                    if (size := size + len(chunk)) > MOST_MEGABYTES * 2**20:
                        raise HTTPException(413, TOO_LARGE)
                    file.write(chunk)
            if not size:
                raise DomainclustError("That file is empty. Choose another.")
        except BaseException:
            upload.remove()
            raise
        return upload

    def remove(self) -> None:
        """Removes the file, and its folder with it."""
        shutil.rmtree(self.folder, ignore_errors=True)


def remove_results(folder: Path) -> None:
    """Removes what a stopped task has left in a new run's folder. An upload stays, and else the folder goes too."""
    if not (folder / INPUT).is_dir():
        shutil.rmtree(folder, ignore_errors=True)
        return
    for entry in (entry for entry in folder.iterdir() if entry.name != INPUT):
        if entry.is_dir():
            shutil.rmtree(entry, ignore_errors=True)
        else:
            entry.unlink()
