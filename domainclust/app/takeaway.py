"""The app's downloads are written here, each by itself and outside the run's folder, so that one is quick."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

from domainclust.errors import DomainclustError
from domainclust.storage.atomic import write_text
from domainclust.storage.paths import files_under
from domainclust.storage.private_folder import PrivateFolder
from domainclust.topics.findings.findings import Findings
from domainclust.topics.findings.html import FINDINGS_PAGE, REPORT
from domainclust.topics.findings.pictures import pictures_of
from domainclust.topics.model_files import write_model
from domainclust.topics.run.opening import own_file_of

_PICTURES = ("shares", "themes", "groups-0", "groups-1", "trends", "map")
DOWNLOADS = ("coded", "workbook", "report", "findings", "model", *(f"{name}.png" for name in _PICTURES))


class Downloads:
    """These are the files that one state of a run gives. A request names one by its key, and never by a path.

    Args:
        folder: The run's folder, which knows where the user's own file is.
        findings: Those of the state. If its counts are estimates, every row is counted for the downloads.
    """

    def __init__(self, folder: Path, findings: Findings) -> None:
        self.folder, self.shown, state = folder, findings, findings.state
        if state.run.count_sample:
            findings = replace(findings, state=state.on(state.run.with_exact_counts()))
        self._findings = findings

    def file(self, key: str) -> tuple[str, IO[bytes]]:
        """Writes the download with this key, and returns its name and its content."""
        draft = PrivateFolder()
        try:
            self._writer(key)(draft.path)
            return packed(draft.path, list(files_under(draft.path)), key)
        finally:
            draft.remove()

    def _writer(self, key: str) -> Callable[[Path], None]:
        findings, run = self._findings, self._findings.state.run
        match key:
            case "coded":
                return lambda draft: findings.write_export(draft, own_file_of(self.folder, run))
            case "workbook":
                privacy, analysis = findings.settings.privacy, findings.analysis
                return lambda draft: analysis.write_workbook(draft, privacy, run.title, findings.quotations)
            case "report":
                return lambda draft: write_text(draft / REPORT, findings.page().html())
            case "findings":
                return lambda draft: write_text(draft / FINDINGS_PAGE, findings.page().html(with_rows=False))
            case "model":
                return lambda draft: write_model(findings.state.saved_model, draft / "model")
            case "map.png":
                return lambda draft: findings.page().write_map(draft / key)
        if (draw := pictures_of(findings.overview_to_send).get(key)) is None:
            raise DomainclustError("That chart is no longer there. Reload the page.")
        return lambda draft: draw(draft / key)


def packed(folder: Path, files: list[Path], key: str) -> tuple[str, IO[bytes]]:
    """Returns the name and a nameless copy of one file, or of a zip archive if there are several."""
    content = TemporaryFile()  # noqa: SIM115 - Whoever sends it closes it.
    if len(files) == 1:
        with files[0].open("rb") as file:
            shutil.copyfileobj(file, content)
    else:
        with ZipFile(content, "w", ZIP_DEFLATED) as archive:
            for path in sorted(files):
                archive.write(path, path.relative_to(folder))
    content.seek(0)
    return files[0].name if len(files) == 1 else f"{key}.zip", content
