"""Hydra's multirun, ending in one combined table. A failed job does not stop the others."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from domainclust.cli.messages import explain
from domainclust.errors import first_line
from domainclust.report.results import NAMES, ResultRow, summary_table, write_results

logger = logging.getLogger(__name__)


class SweepResults:
    def __init__(self) -> None:
        self.failed = False
        self._jobs: list[tuple[int, dict[str, str], Sequence[ResultRow]]] = []
        self._folder = Path()

    def run(self, task: Callable[[], Sequence[ResultRow]], folder: Path, number: int, typed: dict[str, str]) -> None:
        logger.info("Job %d: %s", number, " ".join(f"{key}={value}" for key, value in typed.items()))
        try:
            records = task()
        except Exception as error:
            message = explain(error)
            logger.error("Job %d failed: %s", number, message or "", exc_info=message is None)
            names: dict[str, Any] = {name: typed.get(name) for name in (*NAMES, "k")}
            records = [ResultRow(**names, error=message or first_line(error))]
        self._folder, self.failed = folder, self.failed or any(record.error for record in records)
        self._jobs.append((number, typed, records))

    def finish(self) -> None:
        keys = dict.fromkeys(key for _, typed, _ in self._jobs for key in typed if key not in (*NAMES, "k"))
        varied = [key for key in keys if len({typed.get(key) for _, typed, _ in self._jobs}) > 1]
        combined = [
            replace(record, job=number, settings=" ".join(f"{key}={typed.get(key)}" for key in varied))
            for number, typed, records in self._jobs
            for record in records
        ]
        if combined:
            write_results(self._folder / "results.csv", combined)
            table = summary_table([record for record in combined if record.table is None])
            table.save(self._folder, "summary")
            table.show()
            logger.info("The results are in %s", self._folder)
