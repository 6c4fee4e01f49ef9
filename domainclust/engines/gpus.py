"""A GPU for each local worker, found without importing torch."""

import os
import subprocess
from dataclasses import dataclass
from typing import Any

from distributed import WorkerPlugin

_VARIABLE = "CUDA_VISIBLE_DEVICES"


def visible_gpus() -> list[str]:
    if _VARIABLE in os.environ:
        return [name.strip() for name in os.environ[_VARIABLE].split(",") if name.strip() not in ("", "-1")]
    try:
        command = ["nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"]
        return subprocess.run(command, capture_output=True, text=True, timeout=20, check=True).stdout.split()
    except (OSError, subprocess.SubprocessError):
        return []


@dataclass
class OwnGpu(WorkerPlugin):
    """A local cluster names its workers 0, 1, and so on."""

    gpus: list[str]

    def setup(self, worker: Any) -> None:
        os.environ[_VARIABLE] = self.gpus[int(worker.name) % len(self.gpus)]
