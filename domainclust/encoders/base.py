"""What an encoder is."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

TRUNCATED = 1
EMPTY = 2


@dataclass(frozen=True)
class Encoded:
    vectors: np.ndarray  # (rows, d) float32
    flags: np.ndarray  # (rows,) uint8: TRUNCATED, EMPTY or 0


class Encoder(Protocol):
    def encode(self, texts: list[str]) -> Encoded: ...

    def fingerprint(self) -> str:
        """Changes whenever the vectors would. It must not load the model."""
        ...


def digest(*settings: object) -> str:
    return hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:16]


def stamp(path: Path) -> list[tuple[str, int, int]]:
    """Name, size and time of a model's files: cheap to read, and changed by retraining."""
    files = sorted(file for file in path.iterdir() if file.is_file()) if path.is_dir() else [path]
    return [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files]


def silence_hub() -> None:
    """Stop the Hugging Face libraries from reporting use, or asking their servers to convert a model."""
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    os.environ.setdefault("HF_UPDATE_DOWNLOAD_COUNTS", "0")
    os.environ.setdefault("DISABLE_SAFETENSORS_CONVERSION", "1")
