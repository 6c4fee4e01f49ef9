"""The general forward pass: any model, any device, through transformers itself."""

from typing import Any

import torch
from torch.nn.utils.rnn import pad_sequence


class PaddedForward:
    def __init__(self, model: Any, device: torch.device, dtype: torch.dtype) -> None:
        self.model, self.device, self.dtype = model.to(device), device, dtype
        self.pad_id = getattr(model.config, "pad_token_id", None) or 0

    def __call__(self, sentences: list[list[int]]) -> torch.Tensor:
        """(sentences, d) means. Padding goes on the right for every model, so that positions start at 0."""
        ids = pad_sequence([torch.tensor(ids) for ids in sentences], batch_first=True, padding_value=self.pad_id)
        lengths = torch.tensor([len(ids) for ids in sentences], device=self.device)[:, None]
        real = torch.arange(ids.shape[1], device=self.device) < lengths
        with torch.autocast(self.device.type, torch.bfloat16, enabled=self.dtype == torch.bfloat16):
            hidden = self.model(input_ids=ids.to(self.device), attention_mask=real.long()).last_hidden_state
        return (hidden.float().masked_fill(~real[:, :, None], 0).sum(dim=1) / lengths).cpu()
