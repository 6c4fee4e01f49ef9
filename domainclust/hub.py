"""Keeping the Hugging Face libraries quiet, and explaining their refusals."""

import os
import warnings


def silence_hub() -> None:
    """Stop the Hugging Face libraries from reporting use, or asking their servers to convert a model."""
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")
    os.environ.setdefault("HF_UPDATE_DOWNLOAD_COUNTS", "0")
    os.environ.setdefault("DISABLE_SAFETENSORS_CONVERSION", "1")
    warnings.filterwarnings("ignore", "IProgress not found")  # Their bars want widgets in a notebook. Ours need none.


def is_gated(error: BaseException | None) -> bool:
    """transformers wraps the hub's own error."""
    return error is not None and (type(error).__name__ == "GatedRepoError" or is_gated(error.__cause__))


def remedy_for(name: str, error: BaseException) -> str:
    if is_gated(error):
        return f"It is gated: accept its terms at huggingface.co/{name}, and log in with `hf auth login` or HF_TOKEN."
    return "Check the name and the network, or set encoder.name to a folder that holds the model."
