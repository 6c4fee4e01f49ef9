"""Loads a model through transformers, and chooses the hardware to run it on."""

from typing import Any

import torch

from domainclust.encoders.settings import NEEDS_ITS_CODE, TransformerSettings
from domainclust.encoders.torch_backend.device_errors import explained_device_errors
from domainclust.encoders.torch_backend.int8 import has_int8_kernels
from domainclust.errors import DomainclustError, first_line
from domainclust.hub import commit_of, quiet_downloads, remedy_for, stray_snapshots

_ENCODER_OF_TYPE = {"t5": "T5EncoderModel", "mt5": "MT5EncoderModel", "umt5": "UMT5EncoderModel"}
_UNUSED_PARTS = {"pooler", "decoder"}


def load_pretrained(name: str, revision: str | None, remote_code: bool = False) -> tuple[Any, Any]:
    """Returns the tokenizer and the model. The hub is asked only if they are not on disk.

    Args:
        name: The model's hub id or folder.
        revision: A commit, branch or tag on the hub, or None for the default.
        remote_code: Whether code that comes with the model may run.
    """
    import transformers

    transformers.logging.disable_progress_bar()
    try:
        with quiet_downloads():
            return _load_from_anywhere(name, revision, remote_code)
    except DomainclustError:
        raise
    except Exception as error:
        if not remote_code and "trust_remote_code" in str(error):
            raise DomainclustError(f"{name} {NEEDS_ITS_CODE}") from error
        raise DomainclustError(
            f"Cannot load the model {name}: {first_line(error)}. {remedy_for(name, error)}"
        ) from error


def _load_from_anywhere(name: str, revision: str | None, remote_code: bool) -> tuple[Any, Any]:
    """Loads from the disk, or else from the hub, or else from where a moving branch has left the files."""
    commit = commit_of(name, revision)
    attempts = [(commit, True), (commit, False), *((stray.name, True) for stray in stray_snapshots(name, revision))]
    failures = []
    for wanted, local_files_only in attempts:
        try:
            return _load(name, wanted, remote_code, local_files_only)
        except DomainclustError:
            raise
        except Exception as error:  # The libraries have no common exception for "not on disk".
            failures.append(error)
    raise failures[1]  # The hub's refusal says most.


def _load(name: str, revision: str | None, remote_code: bool, local_files_only: bool) -> tuple[Any, Any]:
    import transformers

    options = {"revision": revision, "local_files_only": local_files_only, "trust_remote_code": remote_code}
    config = transformers.AutoConfig.from_pretrained(name, **options)
    tokenizer = transformers.AutoTokenizer.from_pretrained(name, **options)
    if len(tokenizer) <= len(tokenizer.all_special_ids):  # transformers makes up an empty one when files are absent.
        raise FileNotFoundError("its tokenizer files are missing")
    loader = getattr(transformers, _ENCODER_OF_TYPE.get(config.model_type, "AutoModel"))
    model, found = loader.from_pretrained(name, config=config, dtype=torch.float32, output_loading_info=True, **options)
    missing = sorted(key for key in found["missing_keys"] if not _UNUSED_PARTS & set(key.split(".")))
    if missing:
        has_unused_code = getattr(config, "auto_map", None) and not remote_code
        remedy = f"It {NEEDS_ITS_CODE}" if has_unused_code else "Use a whole checkpoint."
        raise DomainclustError(
            f"{name} lacks {len(missing)} weights of {type(model).__name__}, which would be left random: "
            f"{', '.join(missing[:3])}. {remedy}"
        )
    if hasattr(model, "decoder") and config.is_encoder_decoder:
        model = model.get_encoder()
    return tokenizer, model.eval()


def position_limit(model: Any) -> int | None:
    """Returns the most tokens that a model of transformers has positions for, or None if it states no limit."""
    positions = getattr(model.config, "max_position_embeddings", None) or -1
    if positions <= 0:
        return None
    table = getattr(getattr(model, "embeddings", None), "position_embeddings", None)
    padding_id = getattr(table, "padding_idx", None)  # RoBERTa numbers positions from after it.
    return int(positions if padding_id is None else positions - padding_id - 1)


def choose_hardware(settings: TransformerSettings) -> tuple[torch.device, torch.dtype]:
    """Returns the device and the type in which a model runs here. Only a CPU has int8, so that takes no GPU."""
    device = choose_device("cpu" if (settings.precision, settings.device) == ("int8", "auto") else settings.device)
    with explained_device_errors():  # Asking for its capability is what starts a GPU.
        return device, choose_dtype(settings.precision, device)


def precision_here(settings: TransformerSettings) -> str:
    """Returns the value of ``encoder.precision`` that these settings come to on this machine."""
    return {torch.int8: "int8", torch.bfloat16: "bf16", torch.float32: "fp32"}[choose_hardware(settings)[1]]


def choose_device(request: str) -> torch.device:
    """Returns the device that ``encoder.device`` names. For "auto" it is CUDA if there is any, and else the CPU."""
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    if request == "auto":
        return torch.device("cuda" if present["cuda"] else "cpu")
    kind, has_number, number = request.partition(":")
    if not present[kind]:
        raise DomainclustError(f"torch finds no {request} device here. Use encoder.device=auto.")
    count = torch.cuda.device_count() if kind == "cuda" else 1
    if has_number and number not in map(str, range(count)):
        found = ", ".join(f"{kind}:{index}" for index in range(count))
        raise DomainclustError(f"torch finds no {request} here, only {found}. Name that, or use encoder.device=auto.")
    return torch.device(request)


def choose_dtype(request: str, device: torch.device) -> torch.dtype:
    """Returns the type in which products run on this device, for a value of ``encoder.precision``."""
    has_bf16 = has_native_bf16(device)
    if request in ("int8", "fastest"):
        if device.type == "cpu" and has_int8_kernels():
            return torch.int8
        if request == "int8":
            raise DomainclustError(
                "encoder.precision=int8 needs an x86 CPU with AVX2. Add encoder.precision=auto, which also overrules "
                "a saved model or config.yaml. Its vectors differ a little."
            )
    takes_bf16 = request == "bf16" or (request != "fp32" and has_bf16)
    return torch.bfloat16 if takes_bf16 else torch.float32


def has_native_bf16(device: torch.device) -> bool:
    """Returns whether the device has real bf16 instructions. Emulated bf16 is far slower than fp32."""
    if device.type == "cuda":
        return bool(torch.cuda.get_device_capability(device)[0] >= 8)
    return device.type == "cpu" and bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())
