"""The commands that apply what a report downloads. They work from any folder, so their paths are absolute."""

import os
import re
import shlex
import subprocess
from pathlib import Path

from domainclust.report.html import ANSWERS_MARK, EDITS_MARK, MARK, Commands
from domainclust.settings.settings import Settings
from domainclust.storage.paths import is_url

_EDITS, _ANSWERS = f"edits-{EDITS_MARK}.yaml", f"answers-{ANSWERS_MARK}.csv"


def commands_for(settings: Settings) -> Commands:
    """The page puts a mark of the content in each name, so that an older download is never taken for a newer."""
    if settings.output_folder is None:
        edit, answer = f'.edit("{_EDITS}")', f'.answer("{_ANSWERS}")'
        both = answer + edit  # The page's answers use the names from before its edits.
        return Commands(f"clusterer{edit}.show()", f"clusterer{answer}.show()", f"clusterer{both}.show()", True)
    folder, output = str(settings.output_folder), settings.output
    run = folder.rstrip("/") if is_url(folder) else str(Path(folder).absolute())
    options = [f"{name}=true" for name in ("split", "export") if getattr(output, name)]
    if output.assignments != "jsonl":
        options.append(f"assignments={output.assignments}")
    if settings.guide.ask:
        options.append(f"guide.ask={settings.guide.ask}")
    if settings.config.values["cache_dir"]:
        options.append(f"cache_dir={settings.compute.cache_dir}")
    options.append(f"output_dir={re.sub(r'-edit-[0-9a-f]+$', '', run)}-edit-{MARK}")
    edit, answer = f"edit.file={_EDITS}", f"guide.answers={_ANSWERS}"
    join, start = subprocess.list2cmdline if os.name == "nt" else shlex.join, ["domainclust", "task=edit", f"run={run}"]
    commands = [join([*start, *files, *options]) for files in ([edit], [answer], [edit, answer])]
    return Commands(commands[0], commands[1], commands[2], is_python=False)
