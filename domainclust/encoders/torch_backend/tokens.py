"""Texts to pieces of token ids that fit the model."""

from typing import Any

import numpy as np

from domainclust.encoders.base import AVERAGED, EMPTY, TRUNCATED
from domainclust.encoders.recipe import Recipe
from domainclust.errors import DomainclustError

MOST_PIECES = 8


class Tokens:
    def __init__(self, tokenizer: Any, limit: int, long: str, recipe: Recipe) -> None:
        tokenizer.truncation_side = "right"
        self.tokenizer, self.limit, self.long, self.recipe = tokenizer, limit, long, recipe
        prompt = tokenizer(self._prepared(""))["input_ids"] if recipe.prompt else []
        # With the special tokens before it, but not the one that would close it.
        self.prompt_length = len(prompt) - (bool(prompt) and prompt[-1] in tokenizer.all_special_ids)
        if self.prompt_length + 2 > limit:
            raise DomainclustError("The prompt leaves no room for the text. Shorten it, or raise encoder.max_tokens.")

    def pieces(self, texts: list[str]) -> tuple[list[list[list[int]]], np.ndarray]:
        """Each text's pieces, and its flags. A text with no token has no piece."""
        texts = [self._prepared(text) for text in texts]
        pieces, flags = [], np.zeros(len(texts), dtype=np.uint8)
        for row, ids in enumerate(self.tokenizer(texts, truncation=True, max_length=self.limit + 1)["input_ids"]):
            if not ids:
                own, flags[row] = [], EMPTY
            elif len(ids) <= self.limit:
                own = [ids]
            elif self.long == "cut":
                own = [self.tokenizer(texts[row], truncation=True, max_length=self.limit)["input_ids"]]
                flags[row] = TRUNCATED
            else:
                own, flags[row] = self._even_pieces(texts[row])
            pieces.append(own)
        return pieces, flags

    def _prepared(self, text: str) -> str:
        prompted = self.recipe.prompt + text
        return prompted.lower() if self.recipe.lower_case else prompted

    def _even_pieces(self, text: str) -> tuple[list[list[int]], int]:
        """Pieces of one length, so that their plain mean weighs all tokens alike. Past the cap, they leave gaps."""
        whole = self.tokenizer(text, return_special_tokens_mask=True, verbose=False)
        ids, own = whole["input_ids"], np.flatnonzero(np.logical_not(whole["special_tokens_mask"]))
        start = max(own[0], self.prompt_length)
        opening, body, closing = ids[:start], ids[start : own[-1] + 1], ids[own[-1] + 1 :]
        room = self.limit - len(opening) - len(closing)
        pieces = np.array_split(body, -(-len(body) // room))
        kept = np.linspace(0, len(pieces) - 1, min(len(pieces), MOST_PIECES)).round().astype(int)
        flags = AVERAGED if len(kept) == len(pieces) else AVERAGED | TRUNCATED
        return [[*opening, *pieces[index].tolist(), *closing] for index in kept], flags
