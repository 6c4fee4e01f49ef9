"""Encodes texts with a transformer from the hub or from a folder."""

import logging
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from domainclust.encoders.base import Encoded
from domainclust.encoders.recipe import Recipe, has_own_code, read_recipe
from domainclust.encoders.settings import NEEDS_ITS_CODE, SAFE_IN_INT8, TransformerSettings
from domainclust.errors import DomainclustError
from domainclust.hub import commit_on_disk, refs_of, silence_hub
from domainclust.storage.atomic import write_text
from domainclust.storage.fingerprints import digest, stamp
from domainclust.storage.state import storable

if TYPE_CHECKING:
    from domainclust.encoders.torch_backend.runner import Runner
    from domainclust.encoders.torch_backend.static import StaticRunner

logger = logging.getLogger(__name__)
_MODE_OF_POOLING = {"mean": "mean", "cls": "cls", "last": "lasttoken"}


class Origin(NamedTuple):
    """This says what "auto" and a branch came to when some vectors were made."""

    precision: str
    commit: str | None  # None for a model in a folder.


@storable("transformer")
@dataclass(frozen=True)
class TransformerEncoder(TransformerSettings):
    """This encoder pools one or more hidden layers of a transformer, which it loads on first use."""

    def fingerprint(self) -> str:
        """Returns the name of these vectors in the cache, without loading the model."""
        return self.short_fingerprint() if self.long == "cut" else digest(self.short_fingerprint(), self.long)

    def short_fingerprint(self) -> str:
        """Returns the fingerprint for texts within the token limit, whose vectors do not depend on ``long``."""
        folder = Path(self.name)
        if not folder.is_dir() and (self.name.startswith((".", "/", "~")) or self.name.count("/") > 1):
            raise DomainclustError(f"There is no model folder {self.name}. Set encoder.name to a folder or a hub id.")
        weights = stamp(folder) if folder.is_dir() else [self.name, self.revision]
        plain = digest("transformer", weights, self.precision, self.max_tokens)
        if self.runs_own_code():
            plain = digest(plain, "remote_code")
        if self.layers:
            plain = digest(plain, "layers", self.layers)
        if self.pooling == "mean" and not self.prompt:
            return plain
        modules = [stamp(module) for module in sorted(folder.glob("[0-9]*_*/"))] if folder.is_dir() else []
        pooled = digest(plain, self.pooling, self.prompt, modules)
        if prompt := self.clustering_prompt():
            pooled = digest(pooled, prompt)
        # The models in SAFE_IN_INT8 are known to keep their width, so their files need not be read.
        may_truncate = self.pooling == "auto" and self.name not in SAFE_IN_INT8
        if may_truncate and (width := self.recipe().width):
            return digest(pooled, width)
        return pooled

    def runs_own_code(self, fetches: bool = False) -> bool:
        """Tells whether the model's own code gives the vectors, and refuses such a model without leave to run it.

        Args:
            fetches: Whether to fetch the model's configuration even without that leave, if it is not on disk.
        """
        if self.name in SAFE_IN_INT8 or (self.earlier_rules and not self.remote_code):
            return False
        # With that leave, the configuration is fetched first, so that the fingerprint is the same before and after.
        has_code = has_own_code(self.name, self.revision, fetches or self.remote_code)
        if has_code and not self.remote_code:
            raise DomainclustError(f"{self.name} {NEEDS_ITS_CODE}")
        return has_code

    def clustering_prompt(self) -> str:
        """Returns the authors' prompt for clustering if that is applied, and otherwise an empty string."""
        applies = self.pooling == "auto" and self.prompt is None and not self.earlier_rules
        return self.recipe().clustering_prompt if applies and self.name not in SAFE_IN_INT8 else ""

    def origin(self) -> Origin:
        """Returns the precision and the commit with which this encoder has just run here."""
        from domainclust.encoders.torch_backend.loading import precision_here

        return Origin(precision_here(self._as_run()), commit_on_disk(self.name, self.revision))

    def as_noted(self, root: Path) -> "TransformerEncoder":
        """Returns the encoder with the precision and the commit of its cached vectors, as far as those are known."""
        found = self.views()[0].in_cache(root)[0]._origins(root)
        precisions, commits = {origin.precision for origin in found}, {origin.commit for origin in found} - {None}
        commit = commits.pop() if len(commits) == 1 else commit_on_disk(self.name, self.revision)
        precision = precisions.pop() if len(precisions) == 1 else self.precision
        if precision == "fastest" and not self.earlier_rules:
            logger.warning("These vectors were cached before 0.5, so another cache_dir may give other topics.")
        return replace(self, precision=precision, revision=commit or self.revision)

    def in_cache(self, root: Path) -> list["TransformerEncoder"]:
        """Returns the encoders whose folders under ``root`` hold these very vectors. New ones go to the first.

        A record names a precision and a commit, while the fit's vectors lie under "auto" and the branch.
        """
        found = self._as_run()._with_these_vectors(root)
        is_from_its_time = self._as_run() != self and not self._origins(root)  # Later vectors there are in int8.
        return [*found, self] if is_from_its_time else found

    def _as_run(self) -> "TransformerEncoder":
        """Returns the encoder that makes new vectors. Before model format 5, "fastest" was often the same as "auto"."""
        return replace(self, precision="auto") if self.earlier_rules and self.precision == "fastest" else self

    def _with_these_vectors(self, root: Path) -> list["TransformerEncoder"]:
        commit = commit_on_disk(self.name, self.revision)
        if commit and commit != self.revision:
            has_moved = any(origin.commit not in (None, commit) for origin in self._origins(root))
            return [replace(self, revision=commit) if has_moved else self]
        refs = refs_of(self.name) if commit else {}
        # Naming the main branch's folder must not send for that branch's files.
        needs_no_files = self.name in SAFE_IN_INT8 or (self.pooling in ("mean", "last") and not self.remote_code)
        branches = [None, *refs] if commit and (needs_no_files or "main" in refs) else [*refs]
        looser = [] if self.precision in ("auto", "fastest") else ["fastest", "auto"]

        def is_same(other: TransformerEncoder) -> bool:
            try:
                found = other._origins(root)
            except DomainclustError:  # The branch has moved to files that are not here.
                return False
            if not found:  # Releases that left no note took what the branch stands for.
                is_there = (root / other.short_fingerprint()).is_dir()
                return is_there and other.precision == self.precision and refs.get(other.revision or "main") == commit
            is_precise = other.precision == self.precision or {each.precision for each in found} == {self.precision}
            return is_precise and {each.commit for each in found} == {commit}

        settings = product([*branches, self.revision], [*looser, self.precision])
        others = dict.fromkeys(replace(self, revision=revision, precision=each) for revision, each in settings)
        return [*(other for other in others if other != self and is_same(other)), self]

    def note_origin(self, folder: Path) -> None:
        """Notes in a folder of the cache how the vectors that were just put there came about."""
        precision, commit = self.origin()
        if not (note := folder / "origins" / f"{precision}.{commit or 'local'}").exists():
            write_text(note, "")

    def _origins(self, root: Path) -> set[Origin]:
        notes = (note.name.partition(".") for note in (root / self.short_fingerprint()).glob("origins/[!.]*"))
        return {Origin(precision, None if commit == "local" else commit) for precision, _, commit in notes}

    def views(self) -> tuple["TransformerEncoder", ...]:
        """Returns an encoder for each layer, whose vectors ``encode`` gives side by side from one pass."""
        return tuple(replace(self, layers=(layer,)) for layer in self.layers) or (self,)

    def encode(self, texts: list[str]) -> Encoded:
        """Returns each text's vector and flags."""
        return _runner(self._as_run(), self.fingerprint()).encode(texts)

    def recipe(self) -> Recipe:
        """Returns how the model is prompted and pooled. A pooling that the user names replaces all of its own steps."""
        if self.pooling == "auto":
            silence_hub()
            recipe = read_recipe(self.name, self.revision)
            if recipe.clustering_prompt and not self.earlier_rules:
                recipe = replace(recipe, prompt=recipe.clustering_prompt)
        else:
            recipe = Recipe(self.name, (_MODE_OF_POOLING[self.pooling],))
        return recipe if self.prompt is None else replace(recipe, prompt=self.prompt)


@lru_cache(maxsize=2)  # Two, because experiment=best alternates between two models.
def _runner(settings: TransformerEncoder, fingerprint: str) -> "Runner | StaticRunner":
    """Loads the model. The fingerprint is part of the cache's key, so that a retrained folder is loaded afresh."""
    silence_hub()
    recipe = settings.recipe()
    steps = [*recipe.modes, *(kind for kind, _ in recipe.head)]
    if recipe.prompt:
        steps.insert(0, f"prompt {recipe.prompt!r}")
    logger.info("Loading %s (%s)", settings.name, ", ".join(steps))
    if recipe.is_static:
        if settings.layers:
            raise DomainclustError(f"{settings.name} is a static model, which has no layers. Leave out encoder.layers.")
        from domainclust.encoders.torch_backend.static import StaticRunner

        return StaticRunner(recipe, settings.revision)
    from domainclust.encoders.torch_backend.runner import Runner

    settings.runs_own_code(fetches=True)
    return Runner(recipe, settings)
