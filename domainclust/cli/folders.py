"""The folders that Hydra is about to make. It builds this callback itself, so its notes are kept on the class."""

from pathlib import Path
from typing import Any, ClassVar

from hydra.experimental.callback import Callback
from omegaconf import DictConfig


class FolderNotes(Callback):
    new: ClassVar[list[Path]] = []
    sweeps: ClassVar[list[Path]] = []

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        if not (folder := Path(config.hydra.run.dir)).exists():
            self.new.append(folder)

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        self.sweeps.append(Path(config.hydra.sweep.dir))
