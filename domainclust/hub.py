"""Keeping the Hugging Face libraries quiet."""

import os


def silence_hub() -> None:
    """Stop the Hugging Face libraries from reporting use, or asking their servers to convert a model."""
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    os.environ.setdefault("HF_UPDATE_DOWNLOAD_COUNTS", "0")
    os.environ.setdefault("DISABLE_SAFETENSORS_CONVERSION", "1")
